"""The Gabor dictionary: all 400 products of 20 windowed cosines.

It follows the design of Neff and Zakhor, "Very low bit-rate video coding based on matching
pursuits" (1997); the parameters have not been checked against their table. The decoder uses the
integer bases that training stores, never these floats.
"""

import numpy as np

from atomvc.core.atoms.dictionary import CENTRE, SIDE, to_integers
from atomvc.jit import Array

# Scale, cycles in 16 samples, phase in eighths of a turn, and length.
_PARAMETERS = (
    *(
        (scale, 0, 0, length)
        for scale, length in zip(
            (1, 3, 5, 7, 9, 12, 14, 17, 20), (1, 5, 9, 11, 15, 21, 23, 29, 35), strict=True
        )
    ),
    *(
        (scale, 1, 2, length)
        for scale, length in zip((1.4, 5, 12, 16, 20), (3, 9, 21, 27, 35), strict=True)
    ),
    *((4, 2, 0, 7), (4, 3, 0, 7), (8, 3, 0, 13), (4, 4, 0, 5), (4, 2, 1, 7), (4, 4, 1, 7)),
)


def gabor_functions() -> Array:
    """The 20 functions, of unit norm, centred in SIDE samples."""
    scale, cycles, phase, length = np.array(_PARAMETERS).T[:, :, None]
    t = np.arange(SIDE) - CENTRE
    functions = np.exp(-np.pi * (t / scale) ** 2) * np.cos(np.pi * (cycles * t / 8 + phase / 4))
    functions *= 2 * abs(t) < length
    return functions / np.linalg.norm(functions, axis=1, keepdims=True)


def gabor_bases() -> Array:
    """Basis 20 v + h is function v down and function h across."""
    functions = gabor_functions()
    return to_integers(np.einsum("vy,hx->vhyx", functions, functions).reshape(-1, SIDE, SIDE))
