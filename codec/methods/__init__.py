"""The papers' methods, and block motion estimation, as plain functions on numpy arrays.

Each runs the kernels that the encoder does. docs/methods.md has an example of each.
"""

from atomvc.methods.boundary import BoundaryPursuit, pursue_boundary
from atomvc.methods.klt import apply_klt, invert_klt, mode_klts, train_klt
from atomvc.methods.motion import Motion, estimate_motion
from atomvc.methods.pursuit import Pursuit, bases, pursue
from atomvc.methods.truncation import truncate

__all__ = [
    "BoundaryPursuit",
    "Motion",
    "Pursuit",
    "apply_klt",
    "bases",
    "estimate_motion",
    "invert_klt",
    "mode_klts",
    "pursue",
    "pursue_boundary",
    "train_klt",
    "truncate",
]
