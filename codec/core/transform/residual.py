"""A residual as 8x8 DCT blocks: the baseline that matching pursuit is measured against."""

from typing import NamedTuple

import numpy as np

from atomvc.bitstream.arithmetic import Coder
from atomvc.bitstream.coefficients import TransformBlock, code_levels, fullness
from atomvc.bitstream.formats import Tool
from atomvc.core.atoms.contexts import cell_means
from atomvc.core.frame_context import FrameContext
from atomvc.core.inter.compensation import Prediction
from atomvc.core.inter.prediction import InterPrediction
from atomvc.core.intra.klts import no_klts
from atomvc.core.picture import Picture, at
from atomvc.core.shape.regions import any_of
from atomvc.core.transform.blocks import NO_KLT, new_workspace, rebuild
from atomvc.jit import Array, Record, as_int, inline, inner, kernel
from atomvc.jit.integers import half_octaves

SIZE = 8

_BLOCK = np.dtype([("levels", "i4", SIZE * SIZE), ("fullness", "i4"), ("coded", "?")], align=True)


class DctGrid(NamedTuple):
    blocks: Record  # an array, by plane, row and column
    spreads: Array  # These are the prediction's spreads, in cells of half a block.
    steps: tuple[int, int]
    trellis: int
    klts: Array  # never used, but the transforms ask for some
    work: Record


@inner
def describe(grid: DctGrid, plane: int, row: int, column: int) -> TransformBlock:
    """A block's contexts. The prediction's spread stands where a key frame has its mode."""
    blocks, spreads = grid.blocks, grid.spreads[plane]
    spread = (
        spreads[2 * row, 2 * column] + spreads[min(2 * row + 1, len(spreads) - 1), 2 * column + 1]
    )
    left = as_int(blocks[plane, row, column - 1].fullness) if column else 0
    above = as_int(blocks[plane, row - 1, column].fullness) if row else 0
    scale = 2 if plane == 1 else 1
    other = as_int(blocks[plane - 1, scale * row, scale * column].fullness) if plane else 0
    mode, one = half_octaves(spread // 2), as_int(1)
    return TransformBlock(plane, as_int(SIZE), mode, one, left, above, other, grid.trellis)


@inline
def copy_levels(source: Array, destination: Array) -> None:
    for index in range(SIZE * SIZE):
        destination[index] = source[index]


@kernel
def code_grid(coder: Coder, grid: DctGrid) -> None:
    for plane, row, column in np.ndindex(grid.blocks.shape):
        block, work = grid.blocks[plane, row, column], grid.work
        if block.coded:
            copy_levels(block.levels, work.levels)
            count, _ = code_levels(
                coder, describe(grid, plane, row, column), 0, work.levels, work.magnitudes
            )
            copy_levels(work.levels, block.levels)
            block.fullness = fullness(count, SIZE)


@kernel
def _synthesise(grid: DctGrid, picture: Picture) -> None:
    for plane, row, column in np.ndindex(grid.blocks.shape):
        if grid.blocks[plane, row, column].fullness:
            copy_levels(grid.blocks[plane, row, column].levels, grid.work.levels)
            block, step = describe(grid, plane, row, column), grid.steps[min(plane, 1)]
            rebuild(grid.work, block, step, grid.klts, NO_KLT)
            for y in range(SIZE):
                for x in range(SIZE):
                    picture[at(plane, row * SIZE + y, column * SIZE + x)] = grid.work.samples[y, x]


def new_grid(context: FrameContext, prediction: Prediction, trellis: bool) -> DctGrid:
    """A grid with no block marked as coded yet."""
    blocks = np.zeros((3, *context.visible.shape), _BLOCK)
    spreads, klts = cell_means(prediction.spread, context.steps), no_klts().matrices
    return DctGrid(blocks, spreads, context.steps, int(trellis), klts, new_workspace())


class DctResidual:
    def __init__(
        self, context: FrameContext, inter: InterPrediction, prediction: Prediction
    ) -> None:
        self.context = context
        self.grid = new_grid(context, prediction, context.sequence.uses(Tool.TRELLIS))
        rows, columns = context.visible.shape
        for plane, cells in enumerate(inter.open_cells(context.visible)):
            coded = any_of(cells[:rows, :columns] if plane else cells, 2)
            self.grid.blocks["coded"][plane, : coded.shape[0], : coded.shape[1]] = coded

    def code(self, coder: Coder) -> None:
        code_grid(coder, self.grid)

    def synthesise(self) -> Picture:
        picture = self.context.blank()
        _synthesise(self.grid, picture)
        return picture
