"""A stack of 3x3 integer convolutions with rectifiers between them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from atomvc.jit import Array, inline, kernel
from atomvc.jit.simd import (
    LANES,
    Vector,
    join,
    load,
    load_pair,
    maximum,
    minimum,
    multiply_pairs,
    no_pairs,
    store,
    to_int16,
)

ACTIVATION_BITS = 8  # fraction bits of every input and output
WEIGHT_BITS = 11
MAX_ACTIVATION = (1 << 14) - 1


class Layer(NamedTuple):
    weights: Array  # by group of LANES outputs, kernel row, pair of inputs, then output and input
    biases: Array
    floor: int  # 0 rectifies


def load_layers(table: Mapping[str, Array]) -> list[Layer]:
    """From `weights.N`, by output, kernel row, kernel column and input, and `biases.N`."""
    count, layers = len(table) // 2, []
    for index in range(count):
        weights, biases = table[f"weights.{index}"], table[f"biases.{index}"]
        spare = -len(weights) % LANES
        weights = np.pad(weights, ((0, spare), (0, 0), (0, 0), (0, 0)))
        paired = weights.reshape(len(weights) // LANES, LANES, 3, -1, 2).transpose(0, 2, 3, 1, 4)
        paired = np.ascontiguousarray(paired, np.int16).reshape(*paired.shape[:3], 2 * LANES)
        floor = 0 if index < count - 1 else -MAX_ACTIVATION
        layers.append(Layer(paired, np.pad(biases, (0, spare)).astype(np.int32), floor))
    return layers


@inline
def _accumulate(sums: tuple[Vector, Vector], pair: Vector, low: Vector, high: Vector) -> tuple:
    return sums[0] + multiply_pairs(pair, low), sums[1] + multiply_pairs(pair, high)


@kernel
def _convolve(layer: Layer, inputs: Array, outputs: Array, columns: int) -> None:
    """Rows hold their pixels' channels in turn, within a border of one pixel."""
    groups, _, pairs, _ = layer.weights.shape
    channels = pairs * 2 // 3
    for y in range(len(inputs) - 2):
        for x in range(0, columns, 4):
            for group in range(groups):
                first = second = third = fourth = (no_pairs(), no_pairs())
                for row in range(3):
                    for pair in range(pairs):
                        low = load(layer.weights, (group, row, pair, 0))
                        high = load(layer.weights, (group, row, pair, LANES))
                        place = x * channels + 2 * pair
                        first = _accumulate(first, load_pair(inputs, (y + row, place)), low, high)
                        place += channels
                        second = _accumulate(second, load_pair(inputs, (y + row, place)), low, high)
                        place += channels
                        third = _accumulate(third, load_pair(inputs, (y + row, place)), low, high)
                        place += channels
                        fourth = _accumulate(fourth, load_pair(inputs, (y + row, place)), low, high)
                bias = load(layer.biases, (group * LANES,)) + (1 << WEIGHT_BITS - 1)
                place = ((x + 1) * groups + group) * LANES
                for sums in (first, second, third, fourth):
                    value = join(sums[0], sums[1]) + bias >> WEIGHT_BITS
                    value = minimum(maximum(value, layer.floor), MAX_ACTIVATION)
                    store(outputs, (y + 1, place), to_int16(value))
                    place += groups * LANES


def run(layers: list[Layer], features: Array) -> Array:
    """Features and result are by row, column and channel, within a border of zeros."""
    rows, columns, _ = features.shape
    for layer in layers:
        outputs = np.zeros((rows, columns, len(layer.biases)), np.int16)
        _convolve(layer, features.reshape(rows, -1), outputs.reshape(rows, -1), columns - 2)
        features = outputs
    return features
