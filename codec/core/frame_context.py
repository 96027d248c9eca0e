"""All that is settled about a frame before its pictures are predicted."""

from dataclasses import dataclass, replace

import numpy as np

from atomvc.bitstream.arithmetic import Coder
from atomvc.bitstream.formats import Tool
from atomvc.bitstream.frame_header import KeyHeader
from atomvc.core.dpb import Reference
from atomvc.core.lazy import lazy
from atomvc.core.order import Slot
from atomvc.core.picture import ALIGNMENT, Picture, blank
from atomvc.core.quantiser import MAX_QP, step_of
from atomvc.core.sequence_context import SequenceContext
from atomvc.core.shape.regions import Regions, enlarged
from atomvc.jit import Array

KEY, ANCHOR, FAR_B, _, _, NEAR_B, LONG_TERM_P, SHORT_TERM_P, PLAIN_P, PLAIN_KEY = range(10)


def frame_class(sequence: SequenceContext, slot: Slot, long_term: bool) -> int:
    """Frames of a class have like statistics. The plain ones are those of `classic`."""
    if slot.before is None:
        return KEY if sequence.uses(Tool.DIRECTIONAL_INTRA) else PLAIN_KEY
    if not sequence.uses(Tool.FINE_VECTORS):
        return PLAIN_P
    if slot.after is not None:
        return max(NEAR_B - slot.layers_above, FAR_B)
    if slot.number - slot.before > 1:
        return ANCHOR
    return LONG_TERM_P if long_term else SHORT_TERM_P


@dataclass(frozen=True, eq=False)
class FrameContext:
    sequence: SequenceContext
    key_header: KeyHeader
    slot: Slot
    long_term: bool
    qp: int
    references: list[Reference]
    mask: Array | None = None

    @lazy
    def frame_class(self) -> int:
        return frame_class(self.sequence, self.slot, self.long_term)

    @lazy
    def qps(self) -> tuple[int, int]:
        """The QPs of luma and of chroma."""
        return self.qp, min(max(self.qp + self.key_header.chroma_qp_offset, 0), MAX_QP)

    @lazy
    def steps(self) -> tuple[int, int]:
        return step_of(self.qps[0]), step_of(self.qps[1])

    @lazy
    def effective_qp(self) -> int:
        """The QP that the picture's quality amounts to, much of which it inherits."""
        if not self.references:
            return self.qp
        inherited = min(reference.effective_qp for reference in self.references[:2])
        return min(self.qp, (2 * inherited + self.qp + 1) // 3)

    @lazy
    def distances(self) -> list[int]:
        """The frames back in time to each reference."""
        return [self.slot.number - reference.slot.number for reference in self.references]

    @lazy
    def history(self) -> Array:
        """The size of the two nearest references' residuals in each cell, added."""
        return self.references[0].history + self.references[:2][-1].history

    @lazy
    def regions(self) -> Regions | None:
        return None if self.mask is None else Regions(self.mask)

    @property
    def earlier_mask(self) -> Array:
        """The shape that this frame's is predicted from."""
        if self.references and self.references[0].mask is not None:
            return self.references[0].mask
        info = self.sequence.header.info
        return np.zeros((info.height, info.width), bool)

    @property
    def pursues_boundary(self) -> bool:
        return self.mask is not None and self.sequence.uses(Tool.BOUNDARY_PURSUIT)

    @property
    def interior(self) -> "FrameContext":
        """The context of the ordinary intra and residual coders: all but what pursuit takes."""
        if self.regions is None or not self.pursues_boundary:
            return self
        return replace(self, mask=enlarged(self.regions.foreground, ALIGNMENT))

    @lazy
    def visible(self) -> Array:
        """Which 8x8 blocks are coded."""
        if self.regions is not None:
            return self.regions.visible
        info = self.sequence.header.info
        return np.ones((-(-info.height // ALIGNMENT), -(-info.width // ALIGNMENT)), bool)

    @property
    def coded_size(self) -> tuple[int, int]:
        """The rows and columns of luma, rounded up to whole blocks."""
        rows, columns = self.visible.shape
        return rows * ALIGNMENT, columns * ALIGNMENT

    def blank(self) -> Picture:
        return blank(self.sequence.header.info.width, self.sequence.header.info.height)

    def tune(self, coder: Coder) -> None:
        """Give the models this frame's contexts."""
        coder.state.frame_class, coder.state.quality = self.frame_class, (self.qp - 8) // 3
