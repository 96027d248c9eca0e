"""Boundary blocks as sums of DCT vectors that are cut to the object and brought to unit norm.

A block has a level for each of the 64 vectors, and so shares the DCT residual's syntax.
"""

import numpy as np

from atomvc.bitstream.arithmetic import Coder
from atomvc.bitstream.coefficients import SCANS
from atomvc.core.frame_context import FrameContext
from atomvc.core.inter.compensation import Prediction
from atomvc.core.picture import FRACTION_BITS, WHITE, Picture, at
from atomvc.core.quantiser import STEP_BITS
from atomvc.core.transform.blocks import dct_matrix
from atomvc.core.transform.residual import SIZE, code_grid, new_grid
from atomvc.jit import Array, Record, inline, inner, kernel, new_record
from atomvc.jit.integers import bit_length, divide

VECTORS = SIZE * SIZE
VECTOR_BITS = 14  # fraction bits

_DCT = dct_matrix(SIZE)
_ZIGZAG = SCANS[1, :VECTORS].copy()

# The object's samples in one block: how many, where in the plane, and the vectors over them.
PATCH = np.dtype(
    [("length", "i8"), ("places", "i8", (VECTORS, 2)), ("vectors", "i8", (VECTORS, VECTORS))]
)


@inline
def _root(number: int) -> int:
    """The whole part of a square root, by Newton's method from above."""
    root = 1 << (bit_length(number) + 1) // 2
    while root * root > number:
        root = (root + number // root) // 2
    return root


@inner
def find_samples(patch: Record, samples: Array, plane: int, row: int, column: int) -> None:
    patch.length = 0
    for y in range(row * SIZE, (row + 1) * SIZE):
        for x in range(column * SIZE, (column + 1) * SIZE):
            if samples[at(plane, y, x)]:
                patch.places[patch.length, 0], patch.places[patch.length, 1] = y, x
                patch.length += 1


@inner
def cut_vector(patch: Record, index: int) -> None:
    """Fill one of `patch.vectors`. No DCT vector is zero anywhere, so each has a norm."""
    vector, down, across = patch.vectors[index], _DCT[_ZIGZAG[index, 0]], _DCT[_ZIGZAG[index, 1]]
    energy = 0
    for sample in range(patch.length):
        y, x = patch.places[sample, 0], patch.places[sample, 1]
        vector[sample] = down[y % SIZE] * across[x % SIZE]
        energy += vector[sample] * vector[sample]
    norm = _root(energy)
    for sample in range(patch.length):
        vector[sample] = divide(vector[sample] << VECTOR_BITS, norm)


@kernel
def _synthesise(
    blocks: Array, samples: Array, steps: tuple[int, int], patch: Record, sums: Array
) -> None:
    for plane, row, column in np.ndindex(blocks.shape):
        block: Record = blocks[plane, row, column]
        if not block.fullness:
            continue
        find_samples(patch, samples, plane, row, column)
        for index in range(VECTORS):
            if block.levels[index]:
                cut_vector(patch, index)
                amplitude = block.levels[index] * steps[min(plane, 1)]
                for sample in range(patch.length):
                    here = at(plane, patch.places[sample, 0], patch.places[sample, 1])
                    sums[here] += amplitude * patch.vectors[index, sample]


class BoundaryResidual:
    """What the boundary blocks still lack after the prediction."""

    def __init__(self, context: FrameContext, prediction: Prediction) -> None:
        assert context.regions is not None
        self.context, self.samples = context, context.regions.samples
        self.grid = new_grid(context, prediction, trellis=False)
        self.grid.blocks["coded"] = context.regions.boundary

    def code(self, coder: Coder) -> None:
        code_grid(coder, self.grid)

    def synthesise(self) -> Picture:
        sums = np.zeros(self.samples.shape, np.int64)
        shift = VECTOR_BITS + STEP_BITS - FRACTION_BITS
        _synthesise(self.grid.blocks, self.samples, self.context.steps, new_record(PATCH), sums)
        return np.clip(sums + (1 << shift - 1) >> shift, -WHITE, WHITE).astype(np.int16)
