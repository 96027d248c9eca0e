"""What the loop filter sees, and how its output changes the picture.

The network works at chroma resolution, with each 2x2 block of luma as four channels. Everything
is measured in quantiser steps, so that one network serves every quality.
"""

from typing import NamedTuple

import numpy as np

from atomvc.core.inter.compensation import Prediction
from atomvc.core.loop_filter.network import ACTIVATION_BITS
from atomvc.core.picture import FRACTION_BITS, WHITE, Picture, at, inside, plane_size
from atomvc.core.quantiser import STEP_BITS, step_of
from atomvc.jit import Array, aligned_zeros, as_int, inline, kernel
from atomvc.jit.integers import clamp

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
def _scaled(difference: int, gain: int) -> int:
    return clamp(difference * gain + 2048 >> 12, -_LIMIT, _LIMIT)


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


@kernel
def _fill(inputs: FilterInputs, features: Array) -> None:
    picture, (rows, columns) = inputs.picture, plane_size(inputs.picture, 1)
    predicted, spread, lean = inputs.prediction
    gain = (_UNIT << 12 + STEP_BITS - FRACTION_BITS) // step_of(inputs.effective_qp)
    for y in range(rows):
        for x in range(columns):
            out = features[y + 1, x + 1]
            mean = _local_mean(picture, 0, y, x)
            for channel in range(4):
                here = at(*sample_of(channel, y, x))
                value = as_int(picture[here])
                out[_LUMA_DETAIL + channel] = _scaled(value - mean, gain)
                out[_LUMA_RESIDUAL + channel] = _scaled(value - predicted[here], 2 * gain)
                out[_SPREAD + channel] = _scaled(spread[here], 2 * gain)
                out[_LUMA_ALTERNATIVE + channel] = _scaled(inputs.alternative[here] - value, gain)
                out[_LEAN + channel] = _scaled(lean[here], 2 * gain)
            for channel in range(2):
                here, mean = at(1 + channel, y, x), _local_mean(picture, 1 + channel, y, x)
                value, alternative = as_int(picture[here]), inputs.alternative[here]
                out[_CHROMA_DETAIL + channel] = _scaled(value - mean, 4 * gain)
                out[_CHROMA_RESIDUAL + channel] = _scaled(value - predicted[here], 4 * gain)
                out[_CHROMA_ALTERNATIVE + channel] = _scaled(alternative - value, 2 * gain)
            out[_EFFECTIVE_QP] = (inputs.effective_qp - 32) * _UNIT // 16
            out[_QP_RISE] = clamp(inputs.qp - inputs.effective_qp, -16, 16) * _UNIT // 8
            out[_LAYER] = min(inputs.layer, 4) * _UNIT // 4
            out[_INSIDE] = _UNIT // 2  # This tells the picture from the border.
            out[_LUMA_SOURCE] = inputs.sources[0, y // 2, x // 2] * _UNIT // 2
            out[_CHROMA_SOURCE] = inputs.sources[1, y // 4, x // 4] * _UNIT // 2


def features_of(inputs: FilterInputs, channels: int) -> Array:
    """The network's input, with as many `channels` as the stream's format gives it."""
    rows, columns = inside(inputs.picture, 1).shape
    features = aligned_zeros((rows + 2, columns + 2, channels), np.int16)
    _fill(inputs, features)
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
