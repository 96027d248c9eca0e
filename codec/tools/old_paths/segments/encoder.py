"""`atomvc.segments.encoder`, a released name of `atomvc.tools.parallel.encoder`."""

from atomvc.tools.parallel.encoder import SegmentEncoder, open_encoder

__all__ = ["SegmentEncoder", "open_encoder"]
