"""What one frame leaves to the next, the same in the encoder and the decoder."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from atomvc.bitstream.arithmetic import Coder, start
from atomvc.bitstream.block_tree import MAX_REFERENCES
from atomvc.bitstream.frame_header import Sequence, code_key_header, code_lasting, code_qp
from atomvc.bitstream.header import Tool
from atomvc.bitstream.models import fork
from atomvc.bitstream.shape import Guide, code_shape
from atomvc.bitstream.warps import MAX_WARPS
from atomvc.core.coded_frame import CodedFrame
from atomvc.core.dpb import Reference, after_unit, choose, kept_for
from atomvc.core.frame_context import Scene, frame_class
from atomvc.core.order import Slot
from atomvc.core.quantiser import MAX_QP
from atomvc.core.sequence_context import Toolkit
from atomvc.jit import Array

_FIRST_QP_RISE = 6  # a guess at how much coarser a frame is than what it refers to


@dataclass
class StreamState:
    """The state from one key frame until the next."""

    toolkit: Toolkit
    coder: Coder
    sequence: Sequence
    kept: tuple[Reference, ...] = ()
    last_qps: dict[int, int] = field(default_factory=dict)  # by frame class

    @classmethod
    def fresh(cls, toolkit: Toolkit, sequence: Sequence | None = None) -> "StreamState":
        return cls(toolkit, toolkit.fresh_coder(), sequence or Sequence(1, 0))

    def branch(self, spare_bytes: int) -> "StreamState":
        """A copy that a frame can be tried on, with room to write so many more bytes."""
        written = self.coder.data[: self.coder.state.position]
        data = np.empty(len(written) + spare_bytes, np.uint8)
        data[: len(written)] = written
        return replace(
            self, coder=fork(self.coder, self.coder.state.mode, data), last_qps=dict(self.last_qps)
        )

    def begin_unit(self, mode: int, data: Array) -> None:
        self.coder, self.kept = self.coder._replace(data=data), after_unit(self.kept)
        start(self.coder, mode)

    def scene(self, slot: Slot, lasting: bool, qp: int, mask: Array | None = None) -> Scene:
        count = min(self.sequence.references, MAX_REFERENCES - MAX_WARPS - 1)
        references = [] if slot.key else choose(kept_for(slot, self.kept), slot, count)
        return Scene(self.toolkit, self.sequence, slot, lasting, qp, references, mask)

    def foreseen(self, frames: Iterable[CodedFrame]) -> "StreamState":
        """For searching on as if `frames` had been written, though the models have not learnt."""
        kept = self.kept
        for frame in frames:
            kept = (*kept_for(frame.scene.slot, kept), frame.reference)
        return replace(self, coder=fork(self.coder), kept=kept)

    def code(self, slot: Slot, frame: CodedFrame | None = None) -> CodedFrame:
        """Write `frame`, or read the frame of `slot`; then keep it for reference."""
        lasting, qp = self._code_header(
            slot, *((frame.scene.lasting, frame.scene.qp) if frame else (False, 0))
        )
        scene = frame.scene if frame else self.scene(slot, lasting, qp)
        if self.toolkit.uses(Tool.SHAPE):
            guide = frame.shape_guide if frame else Guide()
            mask = code_shape(self.coder, scene.mask, scene.earlier_mask, guide)
            scene = replace(scene, mask=mask)
        frame = frame or CodedFrame(scene)
        frame.code(self.coder)
        self.kept += (frame.reference,)
        return frame

    def _code_header(self, slot: Slot, lasting: bool, qp: int) -> tuple[bool, int]:
        if slot.before is None:
            references, offset, qp = code_key_header(self.coder, self.sequence, qp)
            self.sequence = Sequence(references, offset)
            return True, min(qp, MAX_QP)
        if slot.layer == 0:
            age = slot.number - max(r.slot.number for r in self.kept if r.lasting)
            lasting = code_lasting(self.coder, age, lasting)
        own_class = frame_class(self.toolkit, slot, lasting)
        expected = self.last_qps.get(own_class, self.kept[-1].grain + _FIRST_QP_RISE)
        qp = min(max(code_qp(self.coder, slot.layer > 0, expected, qp), 0), MAX_QP)
        self.last_qps[own_class] = qp
        return lasting, qp
