"""What a stream holds and where its bits went, as figures and as pictures."""

from atomvc.inspection.reading import inspect
from atomvc.inspection.report import FrameReport, StreamReport

__all__ = ["FrameReport", "StreamReport", "inspect"]
