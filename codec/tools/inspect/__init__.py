"""What a stream holds and where its bits went, as figures and as pictures."""

from atomvc.tools.inspect.reading import inspect
from atomvc.tools.inspect.report import FrameReport, StreamReport

__all__ = ["FrameReport", "StreamReport", "inspect"]
