"""The few values that open a frame."""

from typing import NamedTuple

from atomvc.bitstream.arithmetic import Coder
from atomvc.bitstream.models import code_counted
from atomvc.bitstream.numbers import code_counted_signed, code_even
from atomvc.bitstream.symbols import LONG_TERM, NUMBER_NODES, QP_CHANGE
from atomvc.jit import kernel

_CHROMA_OFFSET_BITS, _REFERENCE_BITS, _QP_BITS = 5, 3, 7


class KeyHeader(NamedTuple):
    """What a key frame settles until the next."""

    references: int
    chroma_qp_offset: int


@kernel
def code_key_header(coder: Coder, key_header: KeyHeader, qp: int) -> tuple[int, int, int]:
    """Returns the sequence's two values, and the QP."""
    coder.state.kind = LONG_TERM.kind
    middle = 1 << _CHROMA_OFFSET_BITS - 1
    references = 1 + code_even(coder, _REFERENCE_BITS, key_header.references - 1)
    offset = code_even(coder, _CHROMA_OFFSET_BITS, key_header.chroma_qp_offset + middle) - middle
    return references, offset, code_even(coder, _QP_BITS, qp)


@kernel
def code_long_term(coder: Coder, age: int, long_term: bool) -> bool:
    """Whether a frame stays a reference for long. `age` counts the frames since one did."""
    return code_counted(coder, LONG_TERM, min(age, LONG_TERM.size) - 1, long_term) != 0


@kernel
def code_qp(coder: Coder, between: bool, expected: int, qp: int) -> int:
    return expected + code_counted_signed(coder, QP_CHANGE, between * NUMBER_NODES, qp - expected)
