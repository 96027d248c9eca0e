"""A network's weights: as a table holds them, and as the convolutions need them.

Video is much the same in a mirror, but a trained network is not quite, and the mean of its four
mirror images errs less. Each image is the same weights in another order.
"""

from collections.abc import Mapping
from typing import Annotated, NamedTuple

import numpy as np

from atomvc.core.loop_filter.channels import CHANNELS, LUMA_INPUTS
from atomvc.errors import AtomvcError
from atomvc.jit import Array, Record, as_int, inline, inner, new_record
from atomvc.jit.integers import whole_parts
from atomvc.jit.simd import LANES
from atomvc.jit.structs import Arena, address_of, take, view

WEIGHT_BITS = 11
MAX_WEIGHT = (1 << 15) // 9  # A sum of nine weights must fit in 16 bits.
MAX_LAYERS, MAX_WIDTH = 8, 64
MIRRORS = 4
POINTS = 16  # of Winograd's transform
SCALE_BITS = 2  # That transform of a kernel adds this many bits.
OCTET = LANES // 2  # outputs whose sums fill a vector

_ACROSS, _DOWN = 1, 2  # A mirror is a sum of these, and so is a sample's place in its 2x2 block.

# A table starts with this. Its weights follow, by layer, output, tap and input, as if every layer
# had `width` outputs and inputs. Whatever its network lacks of those is zero.
FILTER_HEAD = np.dtype(
    [
        ("layers", "i8"),
        ("width", "i8"),
        ("outputs", "i8", MAX_LAYERS),
        ("biases", "i4", (MAX_LAYERS, MAX_WIDTH)),
    ],
    align=True,
)
LAYER = np.dtype([("biases", "i4", MAX_WIDTH), ("outputs", "i8"), ("is_last", "i8")], align=True)

_WEIGHTS_START = FILTER_HEAD.itemsize


class Network(NamedTuple):
    """Both are by mirror image, and then by layer."""

    layers: Annotated[Array, LAYER, 2]
    # Then by point, by LANES of outputs and of inputs, and within those by pair, output and input.
    weights: Annotated[Array, np.int16, 6]


def pack_filter(table: Mapping[str, Array]) -> bytes:
    """From `weights.N`, by output, tap and input, and `biases.N`. It may be empty."""
    layers = [table[f"weights.{index}"] for index in range(len(table) // 2)]
    widest = max([CHANNELS, *(max(weights.shape) for weights in layers)])
    if len(layers) > MAX_LAYERS or widest > MAX_WIDTH:
        raise AtomvcError(f"a filter may have {MAX_LAYERS} layers of {MAX_WIDTH} channels")
    head = new_record(FILTER_HEAD)
    head.layers, head.width = len(layers), LANES * whole_parts(widest, LANES)
    packed = np.zeros((head.layers, head.width, 3, 3, head.width), np.int16)
    for index, weights in enumerate(layers):
        outputs, _, _, inputs = weights.shape
        head.outputs[index], head.biases[index, :outputs] = outputs, table[f"biases.{index}"]
        packed[index, :outputs, :, :, :inputs] = weights
    return head.tobytes() + packed.tobytes()


@inner
def take_network(arena: Arena, table: int, mirrors: int) -> Network:
    """Room for the table at an address. From the address 0, the network has no layers."""
    count, width = as_int(0), as_int(0)
    if table:
        count, width = view(table, FILTER_HEAD).layers, view(table, FILTER_HEAD).width
    shape = mirrors if count else 0, count
    weights = take(arena, np.int16, (*shape, POINTS, width // LANES, width // LANES, LANES * LANES))
    return Network(take(arena, LAYER, shape), weights)


@inline
def width_of(network: Network) -> int:
    """The most channels that a layer may have."""
    return LANES * network.weights.shape[3]


@inline
def _mirrored_input(channel: int, mirror: int) -> int:
    for first in LUMA_INPUTS:
        if 0 <= channel - first < 4:
            return first + ((channel - first) ^ mirror)
    return channel


@inline
def _spread(a: int, b: int, c: int) -> tuple[int, int, int, int]:
    """A kernel's three taps at Winograd's four points."""
    return 2 * a, a + b + c, a - b + c, 2 * c


@inline
def _spread_row(kernels: Array, row: int, channel: int, mirror: int) -> tuple[int, int, int, int]:
    taps, first = kernels[2 - row if mirror & _DOWN else row], 2 if mirror & _ACROSS else 0
    return _spread(taps[first, channel], taps[1, channel], taps[2 - first, channel])


@inner
def _load_layer(table: Record, index: int, mirror: int, layer: Record, weights: Array) -> None:
    shape = table.layers, table.width, 3, 3, table.width
    stored = view(address_of(table) + _WEIGHTS_START, np.int16, shape)
    layer.is_last = index == table.layers - 1
    multiple = OCTET if layer.is_last else LANES
    layer.outputs = whole_parts(table.outputs[index], multiple) * multiple
    for output in range(layer.outputs):
        source = output ^ mirror if layer.is_last and output < 4 else output
        kernels = stored[index, source]
        layer.biases[output] = (
            table.biases[index, source] + (1 << (WEIGHT_BITS - 1))
        ) << SCALE_BITS
        for channel in range(table.width):
            given = channel if index else _mirrored_input(channel, mirror)
            top, middle = (
                _spread_row(kernels, 0, given, mirror),
                _spread_row(kernels, 1, given, mirror),
            )
            bottom = _spread_row(kernels, 2, given, mirror)
            within = channel % LANES // 2 * 2 * LANES + 2 * (output % LANES) + channel % 2
            for column in range(4):
                points = _spread(top[column], middle[column], bottom[column])
                for row in range(4):
                    place = 4 * row + column, output // LANES, channel // LANES, within
                    weights[place] = points[row]


@inner
def load_network(table: int, network: Network) -> None:
    """From the table at the address that the network was taken for."""
    head, (layers, weights) = view(table, FILTER_HEAD), network
    for mirror, index in np.ndindex(layers.shape):
        _load_layer(head, index, mirror, layers[mirror, index], weights[mirror, index])
