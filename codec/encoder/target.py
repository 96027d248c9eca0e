"""What the searches aim at."""

from dataclasses import dataclass, field

import numpy as np

from atomvc.bitstream.arithmetic import STATE, Coder
from atomvc.bitstream.models import counting
from atomvc.core.picture import Picture
from atomvc.core.syntax.frame import tune
from atomvc.encoder.desk import Desk
from atomvc.encoder.effort import Effort
from atomvc.encoder.lazy import lazy
from atomvc.host.frames import HostFrame
from atomvc.host.stream import HostStream
from atomvc.jit import Array, kernel, new_record
from atomvc.settings import Settings


@dataclass(frozen=True)
class RdTarget:
    source: Picture
    # Luma and chroma each have a lambda in each 8x8 block, in squared sample units to a bit.
    lambdas: Array
    matches: Array  # the look-ahead's vectors to the frame's neighbours
    errors: Array  # They leave this mean squared error in each 4x4 cell, in grey levels.
    means: Array  # What they predict has this mean in each 8x8 block, measured from grey.
    state: HostStream  # as the frame finds it
    frame: HostFrame
    desk: Desk
    settings: Settings
    # If given, pursuit stops when the motion and the atoms take this many.
    bits: float | None = None
    effort: Effort = field(default_factory=Effort)  # The searches add to it what they spend.
    nudge: float = 0.0  # Rate control has moved the lambdas by so many QPs, which no step follows.

    @lazy
    def coder(self) -> Coder:
        """It counts the frame's bits, with the models as they stand."""
        tune(coder := counting(self.state.coder, new_record(STATE)), self.frame)
        return coder


@kernel
def _pool(values: Array, size: int, means: Array) -> None:
    for row, column in np.ndindex(means.shape):
        square = values[row * size : (row + 1) * size, column * size : (column + 1) * size]
        whole = 0.0
        for y, x in np.ndindex(square.shape):
            whole += float(square[y, x])
        means[row, column] = whole / square.size


def pooled(values: Array, size: int) -> Array:
    """The means of squares of `size`; those at the edges may be smaller."""
    means = np.empty([-(-side // size) for side in values.shape])
    _pool(np.ascontiguousarray(values, np.float64), size, means)
    return means
