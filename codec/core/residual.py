"""The coders of what motion compensation leaves."""

from typing import Protocol

from atomvc.bitstream.arithmetic import Coder
from atomvc.core.picture import Picture


class Residual(Protocol):
    """One frame's residual. It starts empty, and is filled by reading or by a search."""

    def code(self, coder: Coder) -> None:
        """Write it, or read it in place."""

    def synthesise(self) -> Picture:
        """A new picture of what it adds to the prediction, within the margins."""
