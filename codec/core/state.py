"""What one frame leaves to the next, the same in the encoder and the decoder."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from atomvc.bitstream.arithmetic import Coder, start
from atomvc.bitstream.block_tree import MAX_REFERENCES
from atomvc.bitstream.formats import Tool
from atomvc.bitstream.frame_header import KeyHeader, code_key_header, code_long_term, code_qp
from atomvc.bitstream.models import fork
from atomvc.bitstream.shape import Guide, code_shape
from atomvc.bitstream.warps import MAX_WARPS
from atomvc.core.coded_frame import CodedFrame
from atomvc.core.dpb import Reference, after_unit, choose, dpb_for
from atomvc.core.frame_context import FrameContext, frame_class
from atomvc.core.order import Slot
from atomvc.core.quantiser import MAX_QP
from atomvc.core.sequence_context import SequenceContext
from atomvc.jit import Array

_FIRST_QP_RISE = 6  # a guess at how much coarser a frame is than what it refers to


@dataclass
class StreamState:
    """The state from one key frame until the next."""

    sequence: SequenceContext
    coder: Coder
    key_header: KeyHeader
    dpb: tuple[Reference, ...] = ()
    last_qps: dict[int, int] = field(default_factory=dict)  # The key is the frame class.

    @classmethod
    def fresh(cls, sequence: SequenceContext, key_header: KeyHeader | None = None) -> "StreamState":
        return cls(sequence, sequence.fresh_coder(), key_header or KeyHeader(1, 0))

    def branch(self, spare_bytes: int) -> "StreamState":
        """A copy that a frame can be tried on, with room to write so many more bytes."""
        written = self.coder.data[: self.coder.state.position]
        data = np.empty(len(written) + spare_bytes, np.uint8)
        data[: len(written)] = written
        return replace(
            self, coder=fork(self.coder, self.coder.state.mode, data), last_qps=dict(self.last_qps)
        )

    def begin_unit(self, mode: int, data: Array) -> None:
        self.coder, self.dpb = self.coder._replace(data=data), after_unit(self.dpb)
        start(self.coder, mode)

    def context(
        self, slot: Slot, long_term: bool, qp: int, mask: Array | None = None
    ) -> FrameContext:
        count = min(self.key_header.references, MAX_REFERENCES - MAX_WARPS - 1)
        references = [] if slot.key else choose(dpb_for(slot, self.dpb), slot, count)
        return FrameContext(self.sequence, self.key_header, slot, long_term, qp, references, mask)

    def foreseen(self, frames: Iterable[CodedFrame]) -> "StreamState":
        """The state for searching on as if `frames` were written, though no model has learnt."""
        dpb = self.dpb
        for frame in frames:
            dpb = (*dpb_for(frame.context.slot, dpb), frame.reference)
        return replace(self, coder=fork(self.coder), dpb=dpb)

    def code(self, slot: Slot, frame: CodedFrame | None = None) -> CodedFrame:
        """Write `frame`, or read the frame of `slot`; then keep it for reference."""
        long_term, qp = self._code_header(
            slot, *((frame.context.long_term, frame.context.qp) if frame else (False, 0))
        )
        context = frame.context if frame else self.context(slot, long_term, qp)
        if self.sequence.uses(Tool.SHAPE):
            guide = frame.shape_guide if frame else Guide()
            mask = code_shape(self.coder, context.mask, context.earlier_mask, guide)
            context = replace(context, mask=mask)
        frame = frame or CodedFrame(context)
        frame.code(self.coder)
        self.dpb += (frame.reference,)
        return frame

    def _code_header(self, slot: Slot, long_term: bool, qp: int) -> tuple[bool, int]:
        if slot.before is None:
            references, offset, qp = code_key_header(self.coder, self.key_header, qp)
            self.key_header = KeyHeader(references, offset)
            return True, min(qp, MAX_QP)
        if slot.layer == 0:
            age = slot.number - max(r.slot.number for r in self.dpb if r.long_term)
            long_term = code_long_term(self.coder, age, long_term)
        own_class = frame_class(self.sequence, slot, long_term)
        expected = self.last_qps.get(own_class, self.dpb[-1].effective_qp + _FIRST_QP_RISE)
        qp = min(max(code_qp(self.coder, slot.layer > 0, expected, qp), 0), MAX_QP)
        self.last_qps[own_class] = qp
        return long_term, qp
