"""A stack of 3x3 integer convolutions with rectifiers between them.

Each 2x2 tile of outputs takes 16 products for each pair of channels, not 36, by Winograd's
minimal filtering (Lavin and Gray, 2016). With the kernels scaled by four it is exact in integers.
"""

from typing import Annotated, NamedTuple

import numpy as np

from atomvc.core.loop_filter.channels import CHANNELS
from atomvc.core.loop_filter.runs import next_run
from atomvc.core.loop_filter.weights import MIRRORS, OCTET, POINTS, SCALE_BITS, WEIGHT_BITS, Network
from atomvc.jit import Array, Record, inline, inner
from atomvc.jit.integers import rounded_shift
from atomvc.jit.simd import (
    LANES,
    Vector,
    clamp_lanes,
    join,
    load,
    load_half,
    load_pair,
    multiply_by_pair,
    no_pairs,
    room_for_sums,
    store,
    to_int16,
    to_int32,
)
from atomvc.jit.structs import Arena, address_of, clear, take, view

MAX_ACTIVATION = (1 << 13) - 1  # A sum of four activations must fit in 16 bits.

_TILES = 8  # This many tiles are worked on at once, within the fastest cache.

_Run = tuple[int, int, int]  # the upper of two rows, and from and up to which column


class Tiles(NamedTuple):
    """Both are by point, tile and channel."""

    inputs: Annotated[Array, np.int16, 3]
    sums: Annotated[Array, np.int32, 3]


class Activations(NamedTuple):
    """What a network is run in. Its layers are by row, column and channel, within a border."""

    features: Annotated[Array, np.int16, 3]
    hidden: Annotated[Array, np.int16, 4]  # Layers write to these two in turn.
    tiles: Tiles


@inner
def take_activations(arena: Arena, rows: int, columns: int, width: int) -> Activations:
    """For so many places, and networks of up to that width."""
    features = take(arena, np.int16, (rows + 2, columns + 2, CHANNELS))
    hidden = take(arena, np.int16, (2, rows + 2, columns + 2, width))
    shape = POINTS, _TILES, width
    tiles = Tiles(take(arena, np.int16, shape), take(arena, np.int32, shape))
    return Activations(features, hidden, tiles)


@inline
def _narrowed(tiles: Tiles, inputs: int, outputs: int) -> Tiles:
    """The same memory with no gaps, which would waste the cache."""
    return Tiles(
        view(address_of(tiles.inputs), np.int16, (POINTS, _TILES, inputs)),
        view(address_of(tiles.sums), np.int32, (POINTS, _TILES, outputs)),
    )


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
def _open_tile(inputs: Array, y: int, x: int, tiles: Tiles, tile: int) -> None:
    for lane in range(0, inputs.shape[2], LANES):
        a, b = _row_points(inputs, y, x, lane), _row_points(inputs, y + 1, x, lane)
        c, d = _row_points(inputs, y + 2, x, lane), _row_points(inputs, y + 3, x, lane)
        for column in range(4):
            points = _to_points(a[column], b[column], c[column], d[column])
            for row in range(4):
                store(tiles.inputs, (4 * row + column, tile, lane), points[row])


@inline
def _products(tiles: Tiles, point: int, tile: int, pair: int, weights: Vector) -> tuple:
    """Those of one pair of inputs with the weights of an octet or two, in four tiles."""
    inputs = tiles.inputs
    return (
        multiply_by_pair(weights, load_pair(inputs, (point, tile, 2 * pair))),
        multiply_by_pair(weights, load_pair(inputs, (point, tile + 1, 2 * pair))),
        multiply_by_pair(weights, load_pair(inputs, (point, tile + 2, 2 * pair))),
        multiply_by_pair(weights, load_pair(inputs, (point, tile + 3, 2 * pair))),
    )


@inline
def _added(sums: tuple, more: tuple) -> tuple:
    return sums[0] + more[0], sums[1] + more[1], sums[2] + more[2], sums[3] + more[3]


@inline
def _keep_sums(tiles: Tiles, point: int, tile: int, octet: int, sums: tuple) -> None:
    for offset in range(4):
        store(tiles.sums, (point, tile + offset, octet * OCTET), sums[offset])


@inner
def _mix_by_octets(kernels: Array, tiles: Tiles, count: int) -> None:
    """Mix the channels at every point, four tiles at a time."""
    for point in range(POINTS):
        for octet in range(tiles.sums.shape[2] // OCTET):
            for tile in range(0, count, 4):
                sums = no_pairs(), no_pairs(), no_pairs(), no_pairs()
                for pair in range(tiles.inputs.shape[2] // 2):
                    weights = load(kernels, (point, octet, pair, 0))
                    sums = _added(sums, _products(tiles, point, tile, pair, weights))
                _keep_sums(tiles, point, tile, octet, sums)


@inner
def _mix_by_two_octets(kernels: Array, tiles: Tiles, count: int) -> None:
    """The same, with fewer loads, where the registers can hold twice the sums or four times."""
    inputs, nothing = tiles.inputs, (to_int32(0), to_int32(0), to_int32(0), to_int32(0))
    takes_eight = room_for_sums() >= 16 and count > 4
    for point in range(POINTS):
        for octet in range(0, tiles.sums.shape[2] // OCTET, 2):
            for tile in range(0, count, 8 if takes_eight else 4):
                sums = later_sums = nothing
                for pair in range(inputs.shape[2] // 2):
                    low = load(kernels, (point, octet, pair, 0))
                    weights = join(low, load(kernels, (point, octet + 1, pair, 0)))
                    sums = _added(sums, _products(tiles, point, tile, pair, weights))
                    if takes_eight:
                        later = _products(tiles, point, tile + 4, pair, weights)
                        later_sums = _added(later_sums, later)
                _keep_sums(tiles, point, tile, octet, sums)
                if takes_eight:
                    _keep_sums(tiles, point, tile + 4, octet, later_sums)


@inline
def _row_sums(sums: Array, row: int, tile: int, lane: int) -> tuple[Vector, Vector]:
    a, b = load_half(sums, (4 * row, tile, lane)), load_half(sums, (4 * row + 1, tile, lane))
    c, d = load_half(sums, (4 * row + 2, tile, lane)), load_half(sums, (4 * row + 3, tile, lane))
    return _from_points(a, b, c, d)


@inline
def _close_tile(layer: Record, tiles: Tiles, tile: int, outputs: Array, y: int, x: int) -> None:
    floor = -MAX_ACTIVATION if layer.is_last else 0  # Zero rectifies.
    for lane in range(0, outputs.shape[2], OCTET):
        a, b = _row_sums(tiles.sums, 0, tile, lane), _row_sums(tiles.sums, 1, tile, lane)
        c, d = _row_sums(tiles.sums, 2, tile, lane), _row_sums(tiles.sums, 3, tile, lane)
        biases = load_half(layer.biases, (lane,))
        for column in range(2):
            sums = _from_points(a[column], b[column] + biases, c[column], d[column])
            for row in range(2):
                value = clamp_lanes(sums[row] >> (WEIGHT_BITS + SCALE_BITS), floor, MAX_ACTIVATION)
                store(outputs, (y + 1 + row, x + 1 + column, lane), to_int16(value))


@inner
def _convolve_run(
    layer: Record, kernels: Array, inputs: Array, tiles: Tiles, outputs: Array, run: _Run
) -> None:
    y, start, end = run
    for x in range(start, end, 2 * _TILES):
        count = min(_TILES, (end - x) // 2)
        for tile in range(count):
            _open_tile(inputs, y, x + 2 * tile, tiles, tile)
        if room_for_sums() >= 8 and layer.outputs % LANES == 0:
            _mix_by_two_octets(kernels, tiles, count)
        else:
            _mix_by_octets(kernels, tiles, count)
        for tile in range(count):
            _close_tile(layer, tiles, tile, outputs, y, x + 2 * tile)


@inner
def _clear_border(activations: Array) -> None:
    rows, columns, channels = activations.shape
    clear(activations[0])
    clear(activations[rows - 1])
    for y in range(1, rows - 1):
        for lane in range(0, channels, LANES):
            store(activations, (y, 0, lane), to_int16(0))
            store(activations, (y, columns - 1, lane), to_int16(0))


@inner
def _run_layers(layers: Array, weights: Array, wanted: Array, work: Activations) -> Array:
    """Returns the last layer's output. Each is worked out as far as the later ones reach."""
    inputs = work.features
    rows, columns = inputs.shape[0] - 2, inputs.shape[1] - 2
    for index in range(len(layers)):
        layer, reach = layers[index], len(layers) - 1 - index
        shape = rows + 2, columns + 2, layer.outputs
        outputs = view(address_of(work.hidden[index % 2]), np.int16, shape)
        tiles = _narrowed(work.tiles, inputs.shape[2], layer.outputs)
        _clear_border(inputs)
        for y in range(0, rows, 2):
            run = next_run(wanted, y, reach, 0, columns)
            while run[0] < columns:
                _convolve_run(layer, weights[index], inputs, tiles, outputs, (y, *run))
                run = next_run(wanted, y, reach, run[1], columns)
        inputs = outputs
    return inputs


@inner
def run_network(network: Network, wanted: Array, work: Activations, output: Array) -> None:
    """From `work.features` to an OCTET for each place of `output`, in the `wanted` blocks.

    Of mirror images it takes the rounded mean. A sum of four outputs fits in 16 bits.
    """
    rows, columns, _ = output.shape
    for mirror in range(len(network.layers)):
        found = _run_layers(network.layers[mirror], network.weights[mirror], wanted, work)
        for y in range(rows):
            start, end = next_run(wanted, y, 0, 0, columns)
            while start < columns:
                for x in range(start, end):
                    sums = load_half(found, (y + 1, x + 1, 0))
                    if mirror:
                        sums += load_half(output, (y, x, 0))
                    store(
                        output, (y, x, 0), rounded_shift(sums, 2) if mirror == MIRRORS - 1 else sums
                    )
                start, end = next_run(wanted, y, 0, end, columns)
