"""From a stream's units to its coded frames."""

from collections.abc import Iterator

import numpy as np

from atomvc.bitstream.arithmetic import READ
from atomvc.bitstream.container import Unit
from atomvc.core.coded_frame import CodedFrame
from atomvc.core.order import layers
from atomvc.core.sequence_context import SequenceContext
from atomvc.core.state import StreamState


class UnitDecoder:
    """Units must come in order, from a key unit on."""

    def __init__(self, sequence: SequenceContext) -> None:
        self.state = StreamState.fresh(sequence)

    def decode(self, unit: Unit) -> Iterator[CodedFrame]:
        """The unit's frames in coding order. `state.coder` has just read each as it is given."""
        if unit.key:
            self.state = StreamState.fresh(self.state.sequence)
        self.state.begin_unit(READ, np.frombuffer(unit.payload, np.uint8).copy())
        for layer in layers(unit.first_frame, unit.frame_count, unit.key):
            for slot in layer:
                yield self.state.code(slot)
