"""How the network's output changes the picture."""

from atomvc.core.loop_filter.channels import ACTIVATION_BITS, OUTPUT_BITS
from atomvc.core.loop_filter.runs import BLOCK_PLACES
from atomvc.core.picture import FRACTION_BITS, WHITE, Picture, at, plane_size
from atomvc.core.quantiser import STEP_BITS, step_of
from atomvc.jit import Array, inline, inner
from atomvc.jit.integers import rounded_shift
from atomvc.jit.simd import LANES, Vector, clamp_lanes, load, store, to_int16, to_int32
from atomvc.jit.structs import as_pairs

_STRENGTH_BITS = 2  # A strength is in quarters.
# The output, times the step and the strength, has this many more fraction bits than a sample.
CORRECTION_BITS = ACTIVATION_BITS + OUTPUT_BITS + STEP_BITS - FRACTION_BITS + _STRENGTH_BITS
UPPER, LOWER, CHROMA = range(3)  # the output's pairs of channels


@inline
def _change(picture: Picture, here: tuple[int, int, int], output: Vector, gain: int) -> None:
    """An output that would take black past white is cut first, so that the product fits."""
    most = ((WHITE + 1) << CORRECTION_BITS) // max(gain, 1) + 1
    changes = rounded_shift(clamp_lanes(output, -most, most) * gain, CORRECTION_BITS)
    store(picture, here, clamp_lanes(load(picture, here) + to_int16(changes), 0, WHITE))


@inline
def lay_in_lines(row: Array, lines: Array) -> None:
    """A row of the output as its samples lie: two lines of luma, and one of U and V in turn."""
    given, pairs = as_pairs(row), as_pairs(lines)
    for x in range(len(row)):
        for pair in (UPPER, LOWER, CHROMA):
            pairs[pair, x] = given[x, pair]


@inner
def correct(
    picture: Picture, output: Array, effective_qp: int, strengths: Array, lines: Array
) -> None:
    """Add the network's output, by `strengths` for luma and chroma in each block."""
    (rows, columns), step, pairs = plane_size(picture, 1), step_of(effective_qp), as_pairs(lines)
    for y in range(rows):
        lay_in_lines(output[y], lines)
        for x in range(0, columns, BLOCK_PLACES):
            block = strengths[y // BLOCK_PLACES, x // BLOCK_PLACES]
            luma, chroma = step * block[0], step * block[1]
            for left in range(2 * x, 2 * (x + BLOCK_PLACES) if luma else 0, LANES):
                for row in (UPPER, LOWER):
                    _change(
                        picture, at(0, 2 * y + row, left), to_int32(load(lines, (row, left))), luma
                    )
            if chroma:
                both = load(pairs, (CHROMA, x))
                _change(picture, at(1, y, x), to_int32(to_int16(both)), chroma)
                _change(picture, at(2, y, x), both >> 16, chroma)
