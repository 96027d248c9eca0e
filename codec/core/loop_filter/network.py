"""A stack of 3x3 integer convolutions with rectifiers between them.

Each 2x2 tile of outputs takes 16 products for each pair of channels, not 36, by Winograd's
minimal filtering (Lavin and Gray, 2016). With the kernels scaled by four it is exact in integers.
"""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from atomvc.jit import Array, aligned_zeros, inline, inner, kernel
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
from atomvc.jit.threads import has_help, side_by_side

ACTIVATION_BITS = 8  # fraction bits of every input and output
WEIGHT_BITS = 11
MAX_ACTIVATION = (1 << 13) - 1  # A sum of four activations must fit in 16 bits.
MAX_WEIGHT = (1 << 15) // 9  # A sum of nine weights must fit in 16 bits.

_SPREAD = np.array([[2, 0, 0], [1, 1, 1], [1, -1, 1], [0, 0, 2]])  # a kernel's taps to four points
_SCALE_BITS = 2  # `_SPREAD` adds this many bits, both ways together.
_POINTS = 16
_TILES = 12  # This many tiles are worked on at once, within the fastest cache.


class Layer(NamedTuple):
    # The weights are indexed by point, group of LANES outputs, pair of inputs, then output and
    # input.
    weights: Array
    biases: Array
    floor: int  # 0 rectifies


class _Tiles(NamedTuple):
    """Both arrays are indexed by point, tile and channel."""

    inputs: Array
    sums: Array


def load_layers(table: Mapping[str, Array]) -> list[Layer]:
    """Load `weights.N`, indexed by output, kernel row, kernel column and input, and `biases.N`."""
    count, layers = len(table) // 2, []
    for index in range(count):
        weights, biases = table[f"weights.{index}"], table[f"biases.{index}"]
        spare = -len(weights) % LANES
        weights = np.pad(weights, ((0, spare), (0, 0), (0, 0), (0, 0)))
        points = np.einsum("yr,orci,xc->yxoi", _SPREAD, weights, _SPREAD)
        paired = points.reshape(_POINTS, len(weights) // LANES, LANES, -1, 2).swapaxes(2, 3)
        packed = aligned_zeros((*paired.shape[:3], 2 * LANES), np.int16)
        packed[:] = paired.reshape(packed.shape)
        biases = np.pad(biases, (0, spare)) + (1 << WEIGHT_BITS - 1) << _SCALE_BITS
        floor = 0 if index < count - 1 else -MAX_ACTIVATION
        layers.append(Layer(packed, biases.astype(np.int32), floor))
    return layers


@inline
def _to_points(a: Vector, b: Vector, c: Vector, d: Vector) -> tuple[Vector, ...]:
    return a - c, b + c, c - b, b - d


@inline
def _from_points(a: Vector, b: Vector, c: Vector, d: Vector) -> tuple[Vector, Vector]:
    return a + b + c, b - c - d


@inline
def _row_points(inputs: Array, y: int, x: int, lane: int) -> tuple[Vector, ...]:
    first, second = load(inputs, (y, x, lane)), load(inputs, (y, x + 1, lane))
    return _to_points(first, second, load(inputs, (y, x + 2, lane)), load(inputs, (y, x + 3, lane)))


@inline
def _open_tile(inputs: Array, y: int, x: int, tiles: _Tiles, tile: int) -> None:
    for lane in range(0, inputs.shape[2], LANES):
        a, b = _row_points(inputs, y, x, lane), _row_points(inputs, y + 1, x, lane)
        c, d = _row_points(inputs, y + 2, x, lane), _row_points(inputs, y + 3, x, lane)
        for column in range(4):
            points = _to_points(a[column], b[column], c[column], d[column])
            for row in range(4):
                store(tiles.inputs, (4 * row + column, tile, lane), points[row])


@inline
def _accumulate(sums: tuple[Vector, Vector], pair: Vector, low: Vector, high: Vector) -> tuple:
    return sums[0] + multiply_pairs(pair, low), sums[1] + multiply_pairs(pair, high)


@inner
def _multiply(weights: Array, tiles: _Tiles, count: int) -> None:
    """Mix the channels at every point, four tiles at a time."""
    inputs, (_, groups, pairs, _) = tiles.inputs, weights.shape
    for point in range(_POINTS):
        for group in range(groups):
            for tile in range(0, count, 4):
                a = b = c = d = (no_pairs(), no_pairs())
                for pair in range(pairs):
                    low = load(weights, (point, group, pair, 0))
                    high = load(weights, (point, group, pair, LANES))
                    a = _accumulate(a, load_pair(inputs, (point, tile, 2 * pair)), low, high)
                    b = _accumulate(b, load_pair(inputs, (point, tile + 1, 2 * pair)), low, high)
                    c = _accumulate(c, load_pair(inputs, (point, tile + 2, 2 * pair)), low, high)
                    d = _accumulate(d, load_pair(inputs, (point, tile + 3, 2 * pair)), low, high)
                for offset, sums in enumerate((a, b, c, d)):
                    store(tiles.sums, (point, tile + offset, group * LANES), join(sums[0], sums[1]))


@inline
def _row_sums(sums: Array, row: int, tile: int, lane: int) -> tuple[Vector, Vector]:
    a, b = load(sums, (4 * row, tile, lane)), load(sums, (4 * row + 1, tile, lane))
    c, d = load(sums, (4 * row + 2, tile, lane)), load(sums, (4 * row + 3, tile, lane))
    return _from_points(a, b, c, d)


@inline
def _close_tile(layer: Layer, tiles: _Tiles, tile: int, outputs: Array, y: int, x: int) -> None:
    for lane in range(0, outputs.shape[2], LANES):
        a, b = _row_sums(tiles.sums, 0, tile, lane), _row_sums(tiles.sums, 1, tile, lane)
        c, d = _row_sums(tiles.sums, 2, tile, lane), _row_sums(tiles.sums, 3, tile, lane)
        for column in range(2):
            sums = _from_points(a[column], b[column], c[column], d[column])
            for row in range(2):
                value = sums[row] + load(layer.biases, (lane,)) >> WEIGHT_BITS + _SCALE_BITS
                value = minimum(maximum(value, layer.floor), MAX_ACTIVATION)
                store(outputs, (y + 1 + row, x + 1 + column, lane), to_int16(value))


@kernel
def _convolve(layer: Layer, inputs: Array, tiles: _Tiles, outputs: Array) -> None:
    rows, columns = inputs.shape[0] - 2, inputs.shape[1] - 2
    for y in range(0, rows, 2):
        for x in range(0, columns, 2 * _TILES):
            count = min(_TILES, (columns - x) // 2)
            for tile in range(count):
                _open_tile(inputs, y, x + 2 * tile, tiles, tile)
            _multiply(layer.weights, tiles, count)
            for tile in range(count):
                _close_tile(layer, tiles, tile, outputs, y, x + 2 * tile)


def _new_tiles(channels: int) -> _Tiles:
    shape = _POINTS, _TILES, channels
    return _Tiles(aligned_zeros(shape, np.int16), aligned_zeros(shape, np.int32))


def run(layers: list[Layer], features: Array) -> Array:
    """Features and result are by row, column and channel, within a border of zeros."""
    # Earlier outputs are kept by their number of channels, to be written over.
    spares: dict[int, Array] = {}
    middle = len(features) // 4 * 2
    widest = max(features.shape[2], *(len(layer.biases) for layer in layers))
    parts = [slice(middle + 2), slice(middle, None)] if has_help() else [slice(None)]
    tiles = [_new_tiles(widest) for _ in parts]
    for layer in layers:
        if (outputs := spares.pop(len(layer.biases), None)) is None:
            outputs = aligned_zeros((*features.shape[:2], len(layer.biases)), np.int16)
        jobs = [
            partial(_convolve, layer, features[part], own, outputs[part])
            for part, own in zip(parts, tiles, strict=True)
        ]
        if len(jobs) == 2:
            side_by_side(*jobs)
        else:
            jobs[0]()
        if layer is not layers[0]:
            spares[features.shape[2]] = features
        features = outputs
    return features
