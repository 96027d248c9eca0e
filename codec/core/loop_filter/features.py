"""What the loop filter sees, and how its output changes the picture.

The network works at chroma resolution, with each 2x2 block of luma as four channels. Everything
is measured in quantiser steps, so that one network serves every quality.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from atomvc.core.inter.compensation import Prediction
from atomvc.core.loop_filter.network import ACTIVATION_BITS
from atomvc.core.picture import FRACTION_BITS, WHITE, Picture, at, inside, plane_size
from atomvc.core.quantiser import STEP_BITS, step_of
from atomvc.jit import Array, aligned_zeros, inline, kernel
from atomvc.jit.integers import clamp
from atomvc.jit.simd import LANES, load, maximum, minimum, store, to_int16, to_int32

OUTPUTS = 6  # four of luma, then U and V
STRENGTH_BLOCK = 32  # luma pixels on the side of a block that may opt out

_UNIT = 1 << ACTIVATION_BITS
_LIMIT = 8 * _UNIT
_OUTPUT_BITS = 2  # the network's output is in quarter steps

# The input channels. A quantity takes four for luma, or two for chroma, from the one named on.
_LUMA_DETAIL, _CHROMA_DETAIL, _LUMA_RESIDUAL, _CHROMA_RESIDUAL = 0, 4, 6, 10
_SPREAD, _LUMA_ALTERNATIVE, _LEAN, _CHROMA_ALTERNATIVE = 12, 16, 24, 28
_EFFECTIVE_QP, _QP_RISE, _LAYER, _INSIDE = range(20, 24)
_LUMA_SOURCE, _CHROMA_SOURCE = 30, 31
LUMA_INPUTS = _LUMA_DETAIL, _LUMA_RESIDUAL, _SPREAD, _LUMA_ALTERNATIVE, _LEAN
# These channels change their sign when the video is replaced by its negative.
SIGNED_INPUTS = np.r_[:_SPREAD, _LUMA_ALTERNATIVE:_EFFECTIVE_QP, _LEAN:_LUMA_SOURCE]
# A difference is measured in steps, times its channel's gain. The other channels have none.
_GAINS = np.repeat([1, 4, 2, 4, 2, 1, 0, 2, 2, 0], [4, 2, 4, 2, 4, 4, 4, 4, 2, 2])
_GAIN_BITS = 12


class FilterInputs(NamedTuple):
    picture: Picture  # before the filter, with its edges extended
    # A transform block's prediction has its outline for a spread, and no lean.
    prediction: Prediction
    sources: Array  # Each cell of each plane holds 0 for atoms, 1 for a moved patch or 2 for intra.
    alternative: Picture  # what the flow predicts; of a key frame, the picture again
    effective_qp: int
    qp: int
    layer: int


@inline
def sample_of(output: int, y: int, x: int) -> tuple[int, int, int]:
    """The plane, row and column that a channel stands for."""
    return (0, 2 * y + output // 2, 2 * x + output % 2) if output < 4 else (output - 3, y, x)


@inline
def _local_mean(picture: Picture, plane: int, y: int, x: int) -> int:
    """The mean of the 4x4 luma samples or the 3x3 chroma samples around a place."""
    whole = 0
    if plane == 0:
        for row in range(-1, 3):
            for column in range(-1, 3):
                whole += picture[at(0, 2 * y + row, 2 * x + column)]
        return whole >> 4
    for row in range(-1, 2):
        for column in range(-1, 2):
            whole += picture[at(plane, y + row, x + column)]
    return whole // 9


@inline
def _note_differences(inputs: FilterInputs, y: int, x: int, out: Array) -> None:
    picture, alternative = inputs.picture, inputs.alternative
    (predicted, spread, lean), mean = inputs.prediction, _local_mean(picture, 0, y, x)
    for channel in range(4):
        here = at(*sample_of(channel, y, x))
        value = picture[here]
        out[_LUMA_DETAIL + channel] = value - mean
        out[_LUMA_RESIDUAL + channel] = value - predicted[here]
        out[_SPREAD + channel], out[_LEAN + channel] = spread[here], lean[here]
        out[_LUMA_ALTERNATIVE + channel] = alternative[here] - value
    for channel in range(2):
        here = at(1 + channel, y, x)
        value = picture[here]
        out[_CHROMA_DETAIL + channel] = value - _local_mean(picture, 1 + channel, y, x)
        out[_CHROMA_RESIDUAL + channel] = value - predicted[here]
        out[_CHROMA_ALTERNATIVE + channel] = alternative[here] - value


@kernel
def _fill(inputs: FilterInputs, scales: Array, features: Array) -> None:
    rows, columns = plane_size(inputs.picture, 1)
    for y in range(rows):
        for x in range(columns):
            _note_differences(inputs, y, x, features[y + 1, x + 1])
        for x in range(columns):
            for first in range(0, len(_GAINS), LANES):
                most, values = load(scales, (1, first)), load(features, (y + 1, x + 1, first))
                values = minimum(maximum(to_int32(values), 0 - most), most)
                values = values * load(scales, (0, first)) + (1 << _GAIN_BITS - 1) >> _GAIN_BITS
                values = minimum(maximum(values, -_LIMIT), _LIMIT) + load(scales, (2, first))
                store(features, (y + 1, x + 1, first), to_int16(values))
            out = features[y + 1, x + 1]
            out[_LUMA_SOURCE] = inputs.sources[0, y // 2, x // 2] * _UNIT // 2
            out[_CHROMA_SOURCE] = inputs.sources[1, y // 4, x // 4] * _UNIT // 2


@lru_cache(maxsize=256)
def _scales(effective_qp: int, qp: int, layer: int) -> Array:
    """Its rows are each channel's gain, the difference at which it saturates, and what is added."""
    per_step = (_UNIT << _GAIN_BITS + STEP_BITS - FRACTION_BITS) // step_of(effective_qp)
    gains, _, added = scales = np.zeros((3, len(_GAINS)), np.int32)
    gains[:] = _GAINS * per_step
    scales[1] = (_LIMIT << _GAIN_BITS) // np.maximum(gains, 1) + 1
    added[_EFFECTIVE_QP] = (effective_qp - 32) * _UNIT // 16
    added[_QP_RISE] = min(max(qp - effective_qp, -16), 16) * _UNIT // 8
    added[_LAYER] = min(layer, 4) * _UNIT // 4
    added[_INSIDE] = _UNIT // 2  # This tells the picture from the border.
    return scales


def features_of(inputs: FilterInputs, channels: int) -> Array:
    """The network's input, with as many `channels` as the stream's format gives it."""
    rows, columns = inside(inputs.picture, 1).shape
    features = aligned_zeros((rows + 2, columns + 2, channels), np.int16)
    _fill(inputs, _scales(inputs.effective_qp, inputs.qp, inputs.layer), features)
    return features


def correction_unit(effective_qp: int) -> float:
    """The change in a sample that an output of 1.0 makes at full strength."""
    return step_of(effective_qp) * 2.0 ** (FRACTION_BITS - STEP_BITS - _OUTPUT_BITS)


@kernel
def correct(picture: Picture, output: Array, effective_qp: int, strengths: Array) -> None:
    """Add the network's output, by `strengths` for luma and chroma in each block."""
    rows, columns = plane_size(picture, 1)
    shift = ACTIVATION_BITS + _OUTPUT_BITS + STEP_BITS - FRACTION_BITS + 2
    step = step_of(effective_qp)
    for y in range(rows):
        for x in range(columns):
            block = strengths[2 * y // STRENGTH_BLOCK, 2 * x // STRENGTH_BLOCK]
            for channel in range(OUTPUTS):
                here = at(*sample_of(channel, y, x))
                change = output[y + 1, x + 1, channel] * step * block[channel // 4]
                picture[here] = clamp(
                    picture[here] + (change + (1 << shift - 1) >> shift), 0, WHITE
                )
