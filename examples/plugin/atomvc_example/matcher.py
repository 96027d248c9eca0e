"""`pursuit.matcher = sparse-grid`: every basis, but only on every fourth row and column."""

import numpy as np

from atomvc.plugins import BLOCK, Candidate, Pursuit

SPACING = 4


class SparseGrid:
    def __init__(self, pursuit: Pursuit) -> None:
        self.pursuit = pursuit

    def match(self, block: int, count: int) -> list[Candidate]:
        bases, (plane, top, left) = self.pursuit.bases, self.pursuit.corner(block)
        padded = np.pad(self.pursuit.residual(plane), bases.shape[1] // 2)
        windows = np.lib.stride_tricks.sliding_window_view(padded, bases.shape[1:])
        grid = windows[top : top + BLOCK : SPACING, left : left + BLOCK : SPACING]
        products = np.tensordot(bases, grid, [(1, 2), (2, 3)])
        best = np.unravel_index(np.argsort(-np.abs(products), axis=None)[:count], products.shape)
        return [
            Candidate(products[basis, y, x], basis, top + SPACING * y, left + SPACING * x)
            for basis, y, x in np.transpose(best)
        ]
