"""A frame in Python's memory, whose parts are numpy's to look at and to fill."""

from copy import copy

import numpy as np

from atomvc.bitstream.formats import Tool
from atomvc.core.building import build_unfiltered
from atomvc.core.coded_frame import CodedFrame, lay_out_frame
from atomvc.core.decoded_frame import DecodedFrame, lay_out_decoded
from atomvc.core.intra.key_frame import build_key
from atomvc.core.order import Slot
from atomvc.core.picture import i420_size
from atomvc.core.residual import build_draft
from atomvc.core.showing import show
from atomvc.frame import Frame
from atomvc.host.outside_residual import OutsideResidual
from atomvc.host.pictures import frame_over
from atomvc.host.sequence import HostSequence
from atomvc.jit import Array


class HostFrame(CodedFrame):
    """It keeps its references alive. Its `decoded` can outlive it, and keeps nothing."""

    sequence: HostSequence

    def __init__(self, sequence: HostSequence, slot: Slot) -> None:
        decoded, (size, decoded_size) = DecodedFrame(), sequence.frame_sizes
        super().__init__(sequence=sequence, slot=slot, decoded=decoded)
        lay_out_frame(self, sequence, self.allocate(size))
        lay_out_decoded(decoded, sequence, decoded.allocate(decoded_size))
        self.earlier: list[DecodedFrame] = []  # its references
        self.outside: OutsideResidual | None = None

    @property
    def mask(self) -> Array | None:
        return self.decoded.mask if self.sequence.uses(Tool.SHAPE) else None

    @property
    def has_atoms(self) -> bool:
        """Whether its residual is a sum of atoms."""
        return not (self.slot.key or self.sequence.uses(Tool.DCT_RESIDUAL | Tool.OUTSIDE_RESIDUAL))

    @property
    def coded_atoms(self) -> Array:
        return self.atoms[: self.atom_count]

    def before_filter(self) -> "HostFrame":
        """A copy whose picture is built again, as far as the loop filter."""
        twin, decoded = copy(self), copy(self.decoded)
        decoded.picture = np.empty_like(decoded.picture)
        twin.decoded = decoded
        twin.intra = twin.intra._replace(picture=decoded.picture)
        twin.btc = twin.btc._replace(picture=decoded.picture)
        if self.slot.key:
            build_key(twin)
        build_draft(twin, self.sequence.scratch)
        build_unfiltered(twin, self.sequence.scratch)
        return twin


def shown(sequence: HostSequence, decoded: DecodedFrame, enhancement: bytes = b"") -> Frame:
    """The frame as a decoder gives it, with any prefix of its enhancement."""
    width, height = sequence.width, sequence.height
    i420 = np.empty(i420_size(width, height), np.uint8)
    show(sequence, decoded, np.frombuffer(enhancement, np.uint8), sequence.scratch, i420)
    return frame_over(
        i420, width, height, decoded.mask.copy() if sequence.uses(Tool.SHAPE) else None
    )
