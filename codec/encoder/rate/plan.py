"""The flattest path of QP through a corridor: a string that is pulled taut between two walls."""

import numpy as np

from atomvc.encoder.rate.corridor import Walls
from atomvc.encoder.rate.curves import QPS, bits_at, meeting_of
from atomvc.jit import Array, inner, kernel
from atomvc.jit.structs import on_stack

_MOST_NARROWING = 0.4  # of the corridor's width, from each side
_CURVE = np.dtype([("bits", "f8", len(QPS))])


@inner
def _pull_taut(curves: Array, walls: Walls, goal: tuple[float, float], preferred: float) -> float:
    finest, coarsest, total = QPS[0], QPS[len(QPS) - 1], on_stack(_CURVE).bits
    for index in range(len(curves)):
        for place in range(len(QPS)):
            total[place] += curves[index, place]
        least, most = walls.least[index], walls.most[index]
        if index == len(curves) - 1:
            least, most = goal[0], min(goal[1], most)
        fitting = meeting_of(total, most)
        filling = max(meeting_of(total, least), fitting)
        if fitting > coarsest:
            return coarsest
        if filling < finest:
            return finest
        finest, coarsest = max(finest, fitting), min(coarsest, filling)
    return min(max(preferred, finest), coarsest)


@inner
def _narrow(walls: Walls, curves: Array, qp: float, uncertainty: float) -> None:
    """Leave room for each frame to miss its curve by the share `uncertainty`, near this QP."""
    squares = 0.0
    for index in range(len(curves)):
        squares += bits_at(curves[index], qp) ** 2
        width = walls.most[index] - walls.least[index]
        margin = min(uncertainty * np.sqrt(squares), _MOST_NARROWING * width)
        walls.least[index] += margin if walls.least[index] > 0 else 0.0
        walls.most[index] -= margin


@kernel
def flattest_qp(
    curves: Array, walls: Walls, goal: tuple[float, float], preferred: float, uncertainty: float
) -> float:
    """The QP for the first of `curves`, which can be held for the most frames.

    If a range of QPs can be held to the end, it is the nearest to `preferred`. Otherwise it is the
    one that just touches a wall, from where the path must bend. The path ends between the least
    and the most bits of the `goal`. The walls are moved in, by the curves' uncertainty.
    """
    _narrow(walls, curves, _pull_taut(curves, walls, goal, preferred), uncertainty)
    return _pull_taut(curves, walls, goal, preferred)
