"""Bringing planes of any depth and chroma resolution to 8-bit 4:2:0."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Plane = NDArray[np.uint8]
Planes = tuple[Plane, Plane, Plane]

NEUTRAL_CHROMA = 128


def chroma_shape(width: int, height: int) -> tuple[int, int]:
    """Rows and columns of a 4:2:0 chroma plane."""
    return (height + 1) // 2, (width + 1) // 2


def to_8_bit_420(planes: Sequence[NDArray[Any]], bits: int = 8, interlaced: bool = False) -> Planes:
    """Convert Y, or Y, U and V, by averaging and rounding. Dither would only cost bits.

    The two fields of an `interlaced` picture show different moments, and are never mixed.
    """
    luma = _round_to_8_bits(planes[0], bits)
    shape = chroma_shape(luma.shape[1], luma.shape[0])
    if len(planes) == 1:
        neutral = np.full(shape, NEUTRAL_CHROMA, np.uint8)
        return luma, neutral, neutral.copy()
    resample = _resample_fields if interlaced and len(planes[1]) > 1 else _resample
    return luma, resample(planes[1], shape, bits), resample(planes[2], shape, bits)


def _resample_fields(chroma: NDArray[Any], shape: tuple[int, int], bits: int) -> Plane:
    woven = np.empty(shape, np.uint8)
    for first_row in range(2):
        field = woven[first_row::2]
        field[:] = _resample(chroma[first_row::2], field.shape, bits)
    return woven


def _resample(chroma: NDArray[Any], shape: tuple[int, ...], bits: int) -> Plane:
    if chroma.shape == shape:
        return _round_to_8_bits(chroma, bits)
    for axis, length in enumerate(shape):
        positions = np.arange(length)
        if chroma.shape[axis] > length:
            even = chroma.take(2 * positions, axis).astype(np.uint32)
            chroma = even + chroma.take(2 * positions + 1, axis, mode="clip")
            bits += 1
        elif chroma.shape[axis] < length:
            chroma = chroma.take(positions // 2, axis, mode="clip")
    return _round_to_8_bits(chroma, bits)


def _round_to_8_bits(samples: NDArray[Any], bits: int) -> Plane:
    if bits == 8:
        return np.array(samples, np.uint8, order="C")
    shift = bits - 8
    rounded = (samples.astype(np.uint32) + (1 << (shift - 1))) >> shift
    return np.minimum(rounded, 255).astype(np.uint8, order="C")
