"""An outside residual coder that uses every kind of symbol. Golden streams depend on it."""

import numpy as np


class TrialCoder:
    """For each plane that has any: a level for the whole of it, and one for each 4x4 block."""

    def __init__(self, frame):
        self.steps = [step // 4 for step in frame.steps]
        self.bright = [plane[::4, ::4] > 2048 for plane in frame.prediction]
        self.levels = [np.zeros(plane.shape, int) for plane in self.bright]
        self.offsets = [0, 0, 0]

    def choose(self, target):
        for plane, (wanted, step) in enumerate(zip(target.wanted, self.steps, strict=True)):
            means = wanted.reshape(len(wanted) // 4, 4, -1, 4).mean(axis=(1, 3)) / step
            self.offsets[plane] = round(means.mean())
            self.levels[plane] = (means - self.offsets[plane]).astype(int)

    def code(self, symbols):
        for plane, bright in enumerate(self.bright):
            self.offsets[plane] = symbols.number(63, self.offsets[plane])
            if symbols.flag(61 + plane, self.levels[plane].any()):
                self.levels[plane] = symbols.numbers(2 * plane + bright, self.levels[plane])

    def synthesise(self):
        return [
            np.kron(step * (levels + offset), np.ones((4, 4), int))
            for step, levels, offset in zip(self.steps, self.levels, self.offsets, strict=True)
        ]
