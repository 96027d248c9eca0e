"""`residual.coder = brightness`: one change of brightness for each 8x8 block of luma."""

import numpy as np
from numpy.typing import ArrayLike

from atomvc.plugins import InterFrame, ResidualTarget, Symbols

SIZE = 8
LEVEL_BITS = 8  # A level that is not zero costs about this much.


class Brightness:
    def __init__(self, frame: InterFrame) -> None:
        height, width = frame.prediction[0].shape
        self.levels = np.zeros((height // SIZE, width // SIZE), int)
        self.step = max(frame.steps[0] // SIZE, 1)

    def choose(self, target: ResidualTarget) -> None:
        rows, columns = self.levels.shape
        means = target.wanted[0].reshape(rows, SIZE, columns, SIZE).mean(axis=(1, 3))
        pays = (SIZE * means) ** 2 > LEVEL_BITS * target.lambdas[0][::SIZE, ::SIZE]
        self.levels = np.rint(pays * means / self.step).astype(int)

    def code(self, symbols: Symbols) -> None:
        self.levels = symbols.numbers(0, self.levels)

    def synthesise(self) -> list[ArrayLike]:
        return [(self.step * self.levels).repeat(SIZE, 0).repeat(SIZE, 1), 0, 0]
