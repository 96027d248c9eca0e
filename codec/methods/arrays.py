"""Checking a caller's arrays, and bringing them to the integers that kernels work in."""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from atomvc.core.picture import Picture, blank, inside
from atomvc.errors import SettingsError
from atomvc.frame.arguments import wrong
from atomvc.jit import Array


def numbers(name: str, value: Any, shape: tuple[int | None, ...]) -> Array:
    """An array of real, finite numbers. None in `shape` stands for any length but 0."""
    array = None
    with suppress(ValueError, TypeError):
        array = np.asarray(value)
    sides = ", ".join("any" if side is None else str(side) for side in shape)
    wanted = f"a {len(shape)}-D array of real numbers, of shape ({sides})"
    if array is None or array.dtype.kind not in "iuf" or array.ndim != len(shape) or not array.size:
        raise wrong(name, wanted, value)
    if any(side not in (None, own) for side, own in zip(shape, array.shape, strict=True)):
        raise wrong(name, wanted, array)
    if not np.isfinite(array).all():
        raise SettingsError(f"{name} must hold finite numbers, not NaN or infinity")
    return array


def scale_for(array: Array, peak: float) -> float:
    """The power of two that brings the array's largest size under `peak`, and near to it."""
    largest = float(np.abs(array, dtype=np.float64).max())
    exponent = math.frexp(peak)[1] - math.frexp(largest)[1] - 1 if largest else 0
    return math.ldexp(1, min(exponent, 1000))


def as_picture(samples: Array) -> Picture:
    """A picture whose luma begins with these samples, rounded, and is zero elsewhere."""
    rows, columns = samples.shape
    picture = blank(columns, rows)
    inside(picture, 0)[:rows, :columns] = np.rint(samples)
    return picture
