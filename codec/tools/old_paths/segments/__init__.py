"""`atomvc.segments`, a released name of `atomvc.tools.parallel`."""
