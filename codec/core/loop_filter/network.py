"""A stack of 3x3 integer convolutions with rectifiers between them.

Each 2x2 tile of outputs takes 16 products for each pair of channels, not 36, by Winograd's
minimal filtering (Lavin and Gray, 2016). With the kernels scaled by four it is exact in integers.
"""

from typing import Annotated, NamedTuple

import numpy as np

from atomvc.core.loop_filter.channels import CHANNELS
from atomvc.core.loop_filter.runs import next_run
from atomvc.core.loop_filter.weights import (
    MAX_WIDTH,
    MIRRORS,
    OCTET,
    POINTS,
    SCALE_BITS,
    WEIGHT_BITS,
    Network,
)
from atomvc.jit import Array, Record, inline, inner
from atomvc.jit.integers import rounded_shift, whole_parts
from atomvc.jit.simd import (
    LANES,
    Vector,
    clamp_lanes,
    load,
    load_double,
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

_SUM_BITS = WEIGHT_BITS + SCALE_BITS  # that a sum has over an activation
_TILES = 8  # This many tiles are worked on at once, within the fastest cache.

_Run = tuple[int, int, int]  # the upper of two rows, and from and up to which column


# Channels go in *slices* of LANES. Both are by slice, point, tile and channel: with that shape
# fixed, the compiled loops have no addresses to work out.
_SLICED = MAX_WIDTH // LANES, POINTS, _TILES, LANES
TILES = np.dtype([("inputs", "i2", _SLICED), ("sums", "i4", _SLICED)])


class Activations(NamedTuple):
    """What a network is run in. Its layers are by row, column and channel, within a border."""

    features: Annotated[Array, np.int16, 3]
    hidden: Annotated[Array, np.int16, 4]  # Layers write to these two in turn.
    tiles: Annotated[Record, TILES]


@inner
def take_activations(arena: Arena, rows: int, columns: int, width: int) -> Activations:
    """For so many places, and networks of up to that width."""
    features = take(arena, np.int16, (rows + 2, columns + 2, CHANNELS))
    hidden = take(arena, np.int16, (2, rows + 2, columns + 2, width))
    return Activations(features, hidden, take(arena, TILES))


@inline
def _to_points(a: Vector, b: Vector, c: Vector, d: Vector) -> tuple[Vector, ...]:
    return a - c, b + c, c - b, b - d


@inline
def _from_points(a: Vector, b: Vector, c: Vector, d: Vector) -> tuple[Vector, Vector]:
    return a + b + c, b - c - d


@inline
def _column_points(inputs: Array, y: int, x: int, lane: int) -> tuple[Vector, ...]:
    first, second = load(inputs, (y, x, lane)), load(inputs, (y + 1, x, lane))
    return _to_points(first, second, load(inputs, (y + 2, x, lane)), load(inputs, (y + 3, x, lane)))


@inner
def _open_tiles(inputs: Array, y: int, left: int, tiles: Record, count: int) -> None:
    """Each tile's first two columns are the last of the one before."""
    for lane in range(0, inputs.shape[2], LANES):
        a, b = _column_points(inputs, y, left, lane), _column_points(inputs, y, left + 1, lane)
        for tile in range(count):
            x = left + 2 * tile + 2
            c, d = _column_points(inputs, y, x, lane), _column_points(inputs, y, x + 1, lane)
            for row in range(4):
                points = _to_points(a[row], b[row], c[row], d[row])
                for column in range(4):
                    store(tiles.inputs, (lane // LANES, 4 * row + column, tile, 0), points[column])
            a, b = c, d


@inline
def _added(sums: tuple, inputs: Array, tile: int, pair: int, weights: Vector) -> tuple:
    """The sums of four tiles, and the products of one pair of their inputs with its weights."""
    return (
        sums[0] + multiply_by_pair(weights, load_pair(inputs, (tile, 2 * pair))),
        sums[1] + multiply_by_pair(weights, load_pair(inputs, (tile + 1, 2 * pair))),
        sums[2] + multiply_by_pair(weights, load_pair(inputs, (tile + 2, 2 * pair))),
        sums[3] + multiply_by_pair(weights, load_pair(inputs, (tile + 3, 2 * pair))),
    )


@inline
def _keep_sums(kept: Array, tile: int, lane: int, sums: tuple) -> None:
    for offset in range(4):
        store(kept, (tile + offset, lane), sums[offset])


@inline
def _kernels_of(weights: Array, point: int, output: int, given: int) -> Array:
    """From one slice of inputs to one of outputs, by pair of inputs."""
    return view(address_of(weights[point, output, given]), np.int16, (LANES // 2, 2 * LANES))


@inner
def _mix_by_octets(weights: Array, tiles: Record, widths: tuple[int, int], count: int) -> None:
    """Mix the channels at every point, four tiles at a time. The `widths` are in and out."""
    for point, octet in np.ndindex(POINTS, widths[1] // OCTET):
        output, lane = octet // 2, octet % 2 * OCTET
        for tile in range(0, count, 4):
            sums = no_pairs(), no_pairs(), no_pairs(), no_pairs()
            for given in range(widths[0] // LANES):
                kernels = _kernels_of(weights, point, output, given)
                inputs = tiles.inputs[given, point]
                for pair in range(LANES // 2):
                    sums = _added(sums, inputs, tile, pair, load(kernels, (pair, 2 * lane)))
            _keep_sums(tiles.sums[output, point], tile, lane, sums)


@inline
def _mix_by_slices(
    weights: Array, tiles: Record, widths: tuple[int, int], first: int, takes_eight: bool
) -> None:
    """The same for four tiles or eight, with fewer loads, where the registers can hold the sums."""
    for point, output in np.ndindex(POINTS, whole_parts(widths[1], LANES)):
        sums = later_sums = to_int32(0), to_int32(0), to_int32(0), to_int32(0)
        for given in range(widths[0] // LANES):
            kernels, inputs = _kernels_of(weights, point, output, given), tiles.inputs[given, point]
            for pair in range(LANES // 2):
                both_octets = load_double(kernels, (pair, 0))
                sums = _added(sums, inputs, first, pair, both_octets)
                if takes_eight:
                    later_sums = _added(later_sums, inputs, first + 4, pair, both_octets)
        _keep_sums(tiles.sums[output, point], first, 0, sums)
        if takes_eight:
            _keep_sums(tiles.sums[output, point], first + 4, 0, later_sums)


@inner
def _mix(weights: Array, tiles: Record, widths: tuple[int, int], count: int) -> None:
    if room_for_sums() >= 16 and count > 4:
        _mix_by_slices(weights, tiles, widths, 0, True)
    elif room_for_sums() >= 8 and widths[1] % LANES == 0:
        for first in range(0, count, 4):
            _mix_by_slices(weights, tiles, widths, first, False)
    else:
        _mix_by_octets(weights, tiles, widths, count)


@inline
def _row_sums(sums: Array, row: int, tile: int) -> tuple[Vector, Vector]:
    a, b = load(sums, (4 * row, tile, 0)), load(sums, (4 * row + 1, tile, 0))
    c, d = load(sums, (4 * row + 2, tile, 0)), load(sums, (4 * row + 3, tile, 0))
    return _from_points(a, b, c, d)


@inner
def _close_tiles(
    layer: Record, tiles: Record, count: int, outputs: Array, y: int, left: int
) -> None:
    floor = -MAX_ACTIVATION if layer.is_last else 0  # Zero rectifies.
    for lane in range(0, outputs.shape[2], LANES):
        mixed, biases = tiles.sums[lane // LANES], load(layer.biases, (lane,))
        for tile in range(count):
            a, b = _row_sums(mixed, 0, tile), _row_sums(mixed, 1, tile)
            c, d = _row_sums(mixed, 2, tile), _row_sums(mixed, 3, tile)
            for column in range(2):
                sums = _from_points(a[column], b[column] + biases, c[column], d[column])
                for row in range(2):
                    value = clamp_lanes(sums[row] >> _SUM_BITS, floor, MAX_ACTIVATION)
                    place = y + 1 + row, left + 2 * tile + 1 + column, lane
                    store(outputs, place, to_int16(value))


@inner
def _convolve_run(
    layer: Record, weights: Array, inputs: Array, tiles: Record, outputs: Array, run: _Run
) -> None:
    y, start, end = run
    for x in range(start, end, 2 * _TILES):
        count = min(_TILES, (end - x) // 2)
        _open_tiles(inputs, y, x, tiles, count)
        _mix(weights, tiles, (inputs.shape[2], layer.outputs), count)
        _close_tiles(layer, tiles, count, outputs, y, x)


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
        shape = rows + 2, columns + 2, LANES * whole_parts(layer.outputs, LANES)
        outputs = view(address_of(work.hidden[index % 2]), np.int16, shape)
        _clear_border(inputs)
        for y in range(0, rows, 2):
            run = next_run(wanted, y, reach, 0, columns)
            while run[0] < columns:
                _convolve_run(layer, weights[index], inputs, work.tiles, outputs, (y, *run))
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
