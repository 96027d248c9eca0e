"""The flattest path of QP through a corridor: a string that is pulled taut between two walls."""

import numpy as np

from atomvc.encoder.rate.corridor import Walls
from atomvc.encoder.rate.curves import QPS, meeting_of
from atomvc.jit import Array, kernel
from atomvc.jit.structs import on_stack

_CURVE = np.dtype([("bits", "f8", len(QPS))])


@kernel
def flattest_qp(curves: Array, walls: Walls, goal: tuple[float, float], preferred: float) -> float:
    """The QP for the first of `curves`, which can be held for the most frames.

    If a range of QPs can be held to the end, it is the nearest to `preferred`. Otherwise it is the
    one that just touches a wall, from where the path must bend. The path ends between the least
    and the most bits of the `goal`.
    """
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
