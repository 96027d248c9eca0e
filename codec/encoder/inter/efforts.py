"""How far the motion search goes at each level of `motion.effort`."""

import math

import numpy as np

from atomvc.encoder.inter.leaf_search import EFFORT
from atomvc.jit import Array

# The fields of EFFORT, level by level.
_EFFORTS = {
    "pruning_margin": (-24, 2, 12, 20),
    "rectangle_depth": (0, 1, 2, 4),
    "unlikely": (5.3, 8.0, 14, math.inf),
    "merged": (46, 105, math.inf, math.inf),
    "even": (27, 4, 0, 0),
    "content": (50, 41, 15, 6),
    "paired": (90, 0, 0, 0),
    "pair_margin": (0, 10, math.inf, math.inf),
    "contenders": (3, 3, 8, 8),
    "finalists": (2, 3, 3, 6),
    "partners": (2, 4, 8, 8),
    "pair_rounds": (1, 1, 3, 4),
    "walk": (0, 0, 2, 4),
    "thinned_rows": (24, 48, 48, 99),
}
# In low delay, motion that is not followed piles up. So splits are tried that are less likely by
# this many bits.
_LIVE_PATIENCE = 2.5


def effort_table(low_delay: bool) -> Array:
    table = np.zeros(len(_EFFORTS["walk"]), EFFORT)
    for name, values in _EFFORTS.items():
        table[name] = values
    if low_delay:
        table["unlikely"] += _LIVE_PATIENCE
    return table
