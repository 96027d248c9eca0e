"""Moving a frame towards what the frames that are predicted from it need.

What prediction leaves of a frame is carried back along its vectors, and averaged into its
neighbours: the adjoint of the prediction. So what frames share is coded once, sharp enough to
survive interpolation, and noise is not coded. A large error will be mended by a residual anyway,
and is trusted less. A frame is taken after its heirs, the frames predicted from it, so that it
passes on what it has received. Each block's vector moves a window of twice its size, which fades
towards its edges.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from atomvc.core.inter.interpolation import PHASES, SINC, TAPS, interpolate
from atomvc.core.picture import ONE, WHITE, Picture, at, plane_size
from atomvc.core.syntax.block_tree import PRECISION
from atomvc.encoder.inter.block_matching import BLOCK, OVERHANG
from atomvc.encoder.lookahead.analysis import PlannedFrame
from atomvc.frame import Frame
from atomvc.host.pictures import from_frame, to_frame
from atomvc.jit import Array, inline, kernel
from atomvc.jit.recycling import recycled
from atomvc.jit.simd import LANES, Vector, add_to, load, maximum, minimum, store, to_float, to_int16

_TOLERANCE = 0.28  # the mean squared error, in lambdas, at which trust is halved
_MEAN_SHARE = 0.3  # This share of an error's local mean is left out, as that is cheap to mend.
_STRENGTH = 0.8  # A frame moves by this share of the mean of what is asked of it.

# The windows of neighbouring blocks add up to one.
_WINDOW = (np.sin(np.pi * (np.arange(LANES) + 0.5) / LANES) ** 2).astype(np.float32)
_PHASES_PER_UNIT = PHASES // PRECISION


class _Link(NamedTuple):
    """How a frame is predicted from one of its neighbours."""

    vectors: Array
    shares: Array
    strip: Array  # the samples under one window


class _Need(NamedTuple):
    """What a frame asks of its neighbours. Both are zero in the margins."""

    errors: Picture
    weights: Array


@inline
def _fading(row: int, share: float) -> Vector:
    return load(_WINDOW, (0,)) * (_WINDOW[row] * share)


@inline
def _window(link: _Link, plane: int, row: int, column: int) -> tuple[int, int, int, int]:
    """The top and left of a block's window, and how many phases it moves down and across."""
    chroma = min(plane, 1)
    dx, dy = link.vectors[row, column, 0], link.vectors[row, column, 1]
    top, left = (row * BLOCK >> chroma) - OVERHANG, (column * BLOCK >> chroma) - OVERHANG
    return top, left, dy * _PHASES_PER_UNIT >> chroma, dx * _PHASES_PER_UNIT >> chroma


@inline
def _share(link: _Link, plane: int, row: int, column: int) -> float:
    """In chroma, one block in four has a window."""
    return 0.0 if plane and (row | column) % 2 else float(link.shares[row, column])


@kernel
def _add_errors(picture: Picture, neighbour: Picture, link: _Link, errors: Array) -> None:
    for plane, row, column in np.ndindex(3, *link.shares.shape):
        share = _share(link, plane, row, column)
        if share > 0:
            top, left, dy, dx = _window(link, plane, row, column)
            y, x = top * PHASES + dy, left * PHASES + dx
            interpolate(neighbour, plane, SINC, y, x, LANES, link.strip)
            for line in range(LANES):
                here = at(plane, top + line, left)
                error = load(picture, here) - load(link.strip, (line, 0))
                add_to(errors, here, to_float(error) * _fading(line, share))


@inline
def _moments(errors: Array, plane: int, y: int, x: int) -> tuple[Vector, Vector]:
    """The mean of the 3x3 errors around each sample, and the mean square of the 5x5."""
    sums, squares = to_float(0), to_float(0)
    for down in range(-2, 3):
        for across in range(-2, 3):
            near = load(errors, at(plane, y + down, x + across))
            squares += near * near
            if max(abs(down), abs(across)) < 2:
                sums += near
    return sums * (1 / 9), squares * (1 / 25)


@kernel
def _weigh(errors: Array, weights: Array, tolerance: float, need: _Need) -> None:
    for plane in range(3):
        height, width = plane_size(errors, plane)
        for y in range(height):
            for x in range(0, width, LANES):
                here, (mean, square) = at(plane, y, x), _moments(errors, plane, y, x)
                store(need.errors, here, to_int16(load(errors, here) - mean * _MEAN_SHARE + 0.5))
                weight = (load(weights, here) + 1) * tolerance / (square + tolerance)
                store(need.weights, here, weight)
            store(need.weights, at(plane, y, width), to_float(0))


@kernel
def _carry_back(need: _Need, link: _Link, sums: Array, weights: Array) -> None:
    for plane, row, column in np.ndindex(3, *link.shares.shape):
        share, (height, width) = _share(link, plane, row, column), plane_size(sums, plane)
        top, left, dy, dx = _window(link, plane, row, column)
        y, x = top + (dy + PHASES // 2) // PHASES, left + (dx + PHASES // 2) // PHASES
        if share > 0 and -LANES < y < height and -LANES < x < width:
            errors, strip = need.errors, link.strip
            interpolate(errors, plane, SINC, y * PHASES - dy, x * PHASES - dx, LANES, strip)
            for line in range(LANES):
                weight = load(need.weights, at(plane, top + line, left)) * _fading(line, share)
                add_to(sums, at(plane, y + line, x), to_float(load(strip, (line, 0))) * weight)
                add_to(weights, at(plane, y + line, x), weight)


@kernel
def _follow(picture: Picture, sums: Array, weights: Array, kept: float, moved: Picture) -> None:
    """Move a picture by the mean of its heirs' errors, and leave `kept` of that mean in `sums`."""
    for plane in range(3):
        height, width = plane_size(picture, plane)
        for y in range(height):
            for x in range(0, width, LANES):
                here = at(plane, y, x)
                mean = load(sums, here) / (load(weights, here) + 1)
                samples = to_int16(to_float(load(picture, here)) + mean * _STRENGTH + 0.5)
                store(moved, here, minimum(maximum(samples, 0), WHITE))
                store(sums, here, mean * kept)


@kernel
def _clear_planes(one: Array, other: Array) -> None:
    """As far into their margins as a window can reach."""
    for plane in range(3):
        height, width = plane_size(one, plane)
        for y in range(-LANES, height + LANES):
            for x in range(-LANES, width + LANES, LANES):
                store(one, at(plane, y, x), to_float(0))
                store(other, at(plane, y, x), to_float(0))


class _Node:
    """A frame, and what its heirs ask of it so far."""

    def __init__(self, frame: Frame) -> None:
        self.picture = from_frame(frame)
        self.sums, self.weights = recycled((2, *self.picture.shape), np.float32)
        _clear_planes(self.sums, self.weights)


def _turn(planned: PlannedFrame) -> tuple[int, int]:
    """A frame follows its heirs, and closely, so that few nodes are held at once."""
    slot = planned.slot
    return -(slot.number - 1 if slot.key else slot.before), -slot.layer


def filter_frames(
    frames: Sequence[PlannedFrame],
    sources: Mapping[int, Frame],
    lambda_: float,
    steps: int,
) -> None:
    """Give each of `frames` that has heirs its `filtered`. `sources` has their neighbours.

    `lambda_` is in squared grey levels to a bit. A need fades over about so many `steps`.
    """
    nodes: dict[int, _Node] = {}
    need: _Need | None = None  # Its margins stay zero from frame to frame.
    strip = np.empty((LANES + TAPS, LANES), np.int16)
    for planned in sorted(frames, key=_turn):
        frame = planned.frame
        if node := nodes.pop(planned.slot.number, None):
            moved = recycled(node.picture.shape, np.int16)
            _follow(node.picture, node.sums, node.weights, 1 - 1 / steps, moved)
            planned.filtered = to_frame(moved, frame.width, frame.height)
        if planned.slot.key:
            continue
        node, links = node or _Node(frame), {}
        for side, number in enumerate(planned.parents):
            if number not in nodes:
                nodes[number] = _Node(sources[number])
            links[number] = _Link(planned.vectors[side], planned.shares[side], strip)
            _add_errors(node.picture, nodes[number].picture, links[number], node.sums)
        need = need or _Need(np.zeros_like(node.picture), np.zeros_like(node.sums))
        _weigh(node.sums, node.weights, _TOLERANCE * lambda_ * ONE**2, need)
        for number, link in links.items():
            _carry_back(need, link, nodes[number].sums, nodes[number].weights)
