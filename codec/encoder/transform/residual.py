"""The levels of a DCT residual, by rate and distortion."""

import numpy as np

from atomvc.bitstream.arithmetic import Coder
from atomvc.bitstream.coefficients import code_levels, fullness
from atomvc.core.picture import Picture, at
from atomvc.core.transform.blocks import NO_KLT, dct, scan_spectrum
from atomvc.core.transform.residual import SIZE, DctGrid, copy_levels, describe
from atomvc.encoder.transform.trellis import quantise
from atomvc.jit import Array, kernel


@kernel
def choose_levels(coder: Coder, grid: DctGrid, wanted: Picture, lambdas: Array) -> None:
    """`lambdas` has luma's and chroma's for each 8x8 block of luma."""
    work = grid.work
    for plane, row, column in np.ndindex(grid.blocks.shape):
        block, chroma = grid.blocks[plane, row, column], min(plane, 1)
        if not block.coded:
            continue
        for y in range(SIZE):
            for x in range(SIZE):
                work.samples[y, x] = wanted[at(plane, row * SIZE + y, column * SIZE + x)]
        dct(work, SIZE)
        scan_spectrum(work, SIZE, grid.klts, NO_KLT)
        contexts, lambda_ = (
            describe(grid, plane, row, column),
            lambdas[chroma, row << chroma, column << chroma],
        )
        quantise(coder, work, contexts, 0, grid.steps[chroma], lambda_)
        block.fullness = fullness(
            code_levels(coder, contexts, 0, work.levels, work.magnitudes)[0], SIZE
        )
        copy_levels(work.levels, block.levels)
