"""`atomvc.inspection`, a released name of `atomvc.tools.inspect`."""

from atomvc.tools.inspect import FrameReport, StreamReport, inspect

__all__ = ["FrameReport", "StreamReport", "inspect"]
