"""The few values that open a frame."""

from typing import NamedTuple

from atomvc.bitstream.arithmetic import Coder
from atomvc.bitstream.models import code_counted
from atomvc.bitstream.numbers import code_counted_signed, code_even
from atomvc.bitstream.symbols import LASTING, NUMBER_NODES, QP_CHANGE
from atomvc.jit import kernel

_CHROMA_OFFSET_BITS, _REFERENCE_BITS, _QP_BITS = 5, 3, 7


class Sequence(NamedTuple):
    """What a key frame settles until the next."""

    references: int
    chroma_qp_offset: int


@kernel
def code_key_header(coder: Coder, sequence: Sequence, qp: int) -> tuple[int, int, int]:
    """Returns the sequence's two values, and the QP."""
    coder.state.kind = LASTING.kind
    middle = 1 << _CHROMA_OFFSET_BITS - 1
    references = 1 + code_even(coder, _REFERENCE_BITS, sequence.references - 1)
    offset = code_even(coder, _CHROMA_OFFSET_BITS, sequence.chroma_qp_offset + middle) - middle
    return references, offset, code_even(coder, _QP_BITS, qp)


@kernel
def code_lasting(coder: Coder, age: int, lasting: bool) -> bool:
    """Whether a frame stays a reference for long. `age` counts the frames since one did."""
    return code_counted(coder, LASTING, min(age, LASTING.size) - 1, lasting) != 0


@kernel
def code_qp(coder: Coder, between: bool, expected: int, qp: int) -> int:
    return expected + code_counted_signed(coder, QP_CHANGE, between * NUMBER_NODES, qp - expected)
