"""A stream's state in Python's memory, of which an encoder or a link may keep many snapshots."""

from collections.abc import Iterator
from copy import copy

import numpy as np

from atomvc.bitstream.arithmetic import READ, start
from atomvc.bitstream.container import Unit
from atomvc.bitstream.framing import Gap, max_unit_bytes
from atomvc.core.building import begin_frame, build_regions
from atomvc.core.decoded_frame import DecodedFrame
from atomvc.core.dpb import forget_unit, keep_frame, skip_frames
from atomvc.core.order import Slot, slots_of
from atomvc.core.stages import (
    code_filter_stages,
    code_first_half,
    code_second_half,
    has_outside_residual,
    write_up_to_filter,
)
from atomvc.core.stream import Stream, begin_writing, lay_out_branch, start_afresh
from atomvc.core.syntax.frame_header import KeyHeader
from atomvc.host.frames import HostFrame
from atomvc.host.outside_residual import OutsideResidual
from atomvc.host.sequence import HostSequence
from atomvc.jit import Array


class HostStream(Stream):
    """It starts as a key frame finds it, and keeps alive the pictures in its DPB."""

    def __init__(self, sequence: HostSequence, key_header: KeyHeader | None = None) -> None:
        super().__init__(coder=sequence.fresh_coder(), key_header=key_header or KeyHeader(1, 0))
        self.sequence = sequence
        # By address. Copies share it, so it is replaced and never changed.
        self._pictures: dict[int, DecodedFrame] = {}
        start_afresh(self)

    def branch(self, spare_bytes: int) -> "HostStream":
        """A copy that a frame can be tried on, with room to write so many more bytes."""
        twin = HostStream.__new__(HostStream)
        Stream.__init__(twin)
        twin.lay_out(lay_out_branch, self, spare_bytes)
        twin.sequence, twin._pictures = self.sequence, self._pictures
        return twin

    def branch_for_a_frame(self) -> "HostStream":
        return self.branch(max_unit_bytes(self.sequence.header, 1))

    def begin_unit(self, mode: int, data: Array) -> None:
        self.coder = self.coder._replace(data=data)
        self.forget_unit()
        start(self.coder, mode)

    def begin_writing(self) -> None:
        """Begin a unit, whose frames will each be written to a `branch`."""
        self.forget_unit()
        begin_writing(self)

    def forget_unit(self) -> None:
        forget_unit(self)
        self._pictures = {a: self._pictures[a] for a in self.addresses("dpb", self.dpb_size)}

    def keep_picture(self, decoded: DecodedFrame) -> None:
        """Put a picture into the DPB without coding its frame."""
        keep_frame(self, decoded)
        self._hold(decoded)

    def new_frame(
        self, slot: Slot, long_term: bool, qp: int, mask: Array | None = None
    ) -> HostFrame:
        """An empty frame with this header, as a reader would begin it."""
        frame, state = HostFrame(self.sequence, slot), self
        frame.long_term, frame.qp = long_term, qp
        if not slot.layer:  # It starts a unit, though that may not be written yet.
            forget_unit(state := copy(self))
        begin_frame(state, frame)
        self._hold_references(frame)
        if mask is not None:
            frame.decoded.mask[:] = mask
        build_regions(frame)
        return frame

    def write(self, frame: HostFrame) -> None:
        """Write a frame whose pictures are all built."""
        if self.sequence.outside_coder:
            self._code(frame, is_read=False)
        else:
            self.write_up_to_filter(frame)
            self.write_the_rest(frame)

    def write_up_to_filter(self, frame: HostFrame) -> None:
        """The filter need not be chosen yet. This is not for a residual from another package."""
        write_up_to_filter(self, frame, self.sequence.scratch)

    def write_the_rest(self, frame: HostFrame) -> None:
        code_filter_stages(self, frame, self.sequence.scratch, True)
        self._hold(frame.decoded)

    def read(self, slot: Slot) -> HostFrame:
        self._code(frame := HostFrame(self.sequence, slot), is_read=True)
        return frame

    def read_unit(self, unit: Unit) -> Iterator[HostFrame]:
        """Its frames in coding order. The coder has just read each as it is given."""
        if unit.gap:
            self.forget_unit()
            skip_frames(self, unit.frame_count if unit.gap == Gap.SKIPPED else 0)
            return iter(())
        if unit.key:
            start_afresh(self)
        self.begin_unit(READ, np.frombuffer(unit.payload, np.uint8))
        return map(self.read, slots_of(unit.first_frame, unit.frame_count, unit.key))

    def _code(self, frame: HostFrame, is_read: bool) -> None:
        scratch = self.sequence.scratch
        code_first_half(self, frame, scratch)
        if is_read:
            self._hold_references(frame)
        if self.sequence.outside_coder and has_outside_residual(frame):
            frame.outside = frame.outside or OutsideResidual(self.sequence.outside_coder, frame)
            frame.outside.code(self.coder)
            if is_read:
                frame.residual[:] = frame.outside.synthesise()
        code_second_half(self, frame, scratch, True)
        self._hold(frame.decoded)

    def _hold(self, decoded: DecodedFrame) -> None:
        self._pictures = self._pictures | {decoded.address: decoded}

    def _hold_references(self, frame: HostFrame) -> None:
        addresses = frame.addresses("references", frame.reference_count)
        frame.earlier = [self._pictures[address] for address in addresses]
        frame.keep("references", frame.earlier)
