"""Moving a frame towards what the frames that are predicted from it need.

What prediction leaves of a frame is carried back along its vectors, and averaged into its
neighbours: the adjoint of the prediction. So what frames share is coded once, sharp enough to
survive interpolation, and noise is not coded. A large error will be mended by a residual anyway,
and is trusted less. A frame is taken after its heirs, the frames predicted from it, so that it
passes on what it has received. Each block's vector moves a window of twice its size, which fades
towards its edges.
"""

from collections.abc import Mapping, Sequence
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from atomvc.core.inter.interpolation import PHASES, SINC, TAPS, interpolate
from atomvc.core.picture import ONE, WHITE, Picture, at, plane_size
from atomvc.core.syntax.block_tree import PRECISION
from atomvc.encoder.inter.block_matching import BLOCK, OVERHANG
from atomvc.encoder.inter.picture_matching import LEAST_SHARED_BLOCKS
from atomvc.encoder.lookahead.analysis import PlannedFrame
from atomvc.frame import Frame
from atomvc.host.pictures import briefly_from_frame, to_frame
from atomvc.jit import Array, as_int, inline, inner, kernel
from atomvc.jit.atomics import job_of
from atomvc.jit.recycling import recycled
from atomvc.jit.sharing import Seat, share_if
from atomvc.jit.simd import LANES, Vector, add_to, load, maximum, minimum, store, to_float, to_int16
from atomvc.jit.structs import Struct, on_stack

_TOLERANCE = 0.25  # the mean squared error, in lambdas, at which trust is halved
_MEAN_SHARE = 0.25  # This share of an error's local mean is left out, as that is cheap to mend.
_STRENGTH = 0.95  # A frame moves by this share of the mean of what is asked of it.

# The windows of neighbouring blocks add up to one.
_WINDOW = (np.sin(np.pi * (np.arange(LANES) + 0.5) / LANES) ** 2).astype(np.float32)
_PHASES_PER_UNIT = PHASES // PRECISION


_STRIP = np.dtype([("samples", "i2", (LANES + TAPS, LANES))])  # those under one window
_REACH = 2  # of the square in which an error is judged

Sums: TypeAlias = Annotated[Array, np.float32, 3]  # of a picture's shape


class _Link(NamedTuple):
    """How a frame is predicted from one of its neighbours, and what that is asked for so far."""

    vectors: Annotated[Array, np.int64, 3]
    shares: Annotated[Array, np.float32, 2]
    picture: Picture
    sums: Sums
    weights: Sums


class _Step(Struct):
    """One frame's turn. What it needs of its neighbours is zero in the margins."""

    picture: Picture
    errors: Sums  # at first, what it passes on for its heirs
    weights: Sums
    links: Annotated[list[_Link], 2]
    link_count: int
    needed_errors: Picture
    needed_weights: Sums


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


@inline
def _half(picture: Picture, part: int) -> tuple[int, int]:
    """The rows of a part, with as much of the margin as is ever read."""
    height = plane_size(picture, part // 2)[0]
    return (height // 2, height + _REACH) if part % 2 else (as_int(-_REACH), height // 2)


@inner
def _add_errors(step: _Step, worker: int, part: int) -> None:
    """A part is the upper or the lower half of a plane. It takes the windows that reach it."""
    plane, picture, errors, strip = part // 2, step.picture, step.errors, on_stack(_STRIP).samples
    first, end = _half(picture, part)
    for side in range(step.link_count):
        link = step.links[side]
        for row, column in np.ndindex(link.shares.shape):
            share = _share(link, plane, row, column)
            top, left, dy, dx = _window(link, plane, row, column)
            start, stop = max(top, first), min(top + LANES, end)
            if share > 0 and start < stop:
                y, x = start * PHASES + dy, left * PHASES + dx
                interpolate(link.picture, plane, SINC, y, x, stop - start, strip)
                for line in range(start, stop):
                    error = load(picture, at(plane, line, left)) - load(strip, (line - start, 0))
                    add_to(
                        errors,
                        at(plane, line, left),
                        to_float(error) * _fading(line - top, share),
                    )


@inline
def _moments(errors: Array, plane: int, y: int, x: int) -> tuple[Vector, Vector]:
    """The mean of the 3x3 errors around each sample, and the mean square of the 5x5."""
    sums, squares = to_float(0), to_float(0)
    for down in range(-_REACH, _REACH + 1):
        for across in range(-_REACH, _REACH + 1):
            near = load(errors, at(plane, y + down, x + across))
            squares += near * near
            if max(abs(down), abs(across)) < _REACH:
                sums += near
    return sums * (1 / 9), squares * (1 / 25)


@inner
def _weigh(step: _Step, tolerance: float) -> None:
    errors, weights = step.errors, step.weights
    needed_errors, needed_weights = step.needed_errors, step.needed_weights
    for plane in range(3):
        height, width = plane_size(errors, plane)
        for y in range(height):
            for x in range(0, width, LANES):
                here, (mean, square) = at(plane, y, x), _moments(errors, plane, y, x)
                store(needed_errors, here, to_int16(load(errors, here) - mean * _MEAN_SHARE + 0.5))
                weight = (load(weights, here) + 1) * tolerance / (square + tolerance)
                store(needed_weights, here, weight)
            store(needed_weights, at(plane, y, width), to_float(0))


@inner
def _carry_back(step: _Step, worker: int, part: int) -> None:
    """A part is a plane of one neighbour."""
    plane, link = part // step.link_count, step.links[part % step.link_count]
    errors, weights, strip = step.needed_errors, step.needed_weights, on_stack(_STRIP).samples
    height, width = plane_size(errors, plane)
    for row, column in np.ndindex(link.shares.shape):
        share = _share(link, plane, row, column)
        top, left, dy, dx = _window(link, plane, row, column)
        y, x = top + (dy + PHASES // 2) // PHASES, left + (dx + PHASES // 2) // PHASES
        if share > 0 and -LANES < y < height and -LANES < x < width:
            interpolate(errors, plane, SINC, y * PHASES - dy, x * PHASES - dx, LANES, strip)
            for line in range(LANES):
                weight = load(weights, at(plane, top + line, left)) * _fading(line, share)
                add_to(link.sums, at(plane, y + line, x), to_float(load(strip, (line, 0))) * weight)
                add_to(link.weights, at(plane, y + line, x), weight)


@kernel
def _pass_back(seat: Seat, own: tuple, links: tuple, need: tuple, tolerance: float) -> None:
    """`own` and `need` are those fields of the step. A single link is given twice."""
    step = on_stack(_Step)
    step.picture, step.errors, step.weights, step.link_count = own
    step.links[0], step.links[1] = links
    step.needed_errors, step.needed_weights = need
    is_large = links[0].shares.size >= LEAST_SHARED_BLOCKS
    share_if(is_large, seat, job_of(_add_errors, step), 3 * 2)
    _weigh(step, tolerance)
    share_if(is_large, seat, job_of(_carry_back, step), 3 * step.link_count)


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
        self.picture = briefly_from_frame(frame)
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
    seat: Seat,
) -> None:
    """Give each of `frames` that has heirs its `filtered`. `sources` has their neighbours.

    `lambda_` is in squared grey levels to a bit. A need fades over about so many `steps`.
    """
    nodes: dict[int, _Node] = {}
    need: tuple[Picture, Array] | None = None  # Its margins stay zero from frame to frame.
    for planned in sorted(frames, key=_turn):
        frame = planned.frame
        if node := nodes.pop(planned.slot.number, None):
            moved = recycled(node.picture.shape, np.int16)
            _follow(node.picture, node.sums, node.weights, 1 - 1 / steps, moved)
            planned.filtered = to_frame(moved, frame.width, frame.height)
        if planned.slot.key:
            continue
        node, links = node or _Node(frame), []
        for number, vectors, shares in zip(
            planned.parents, planned.vectors, planned.shares, strict=True
        ):
            parent = nodes[number] = nodes.get(number) or _Node(sources[number])
            links.append(_Link(vectors, shares, parent.picture, parent.sums, parent.weights))
        need = need or (np.zeros_like(node.picture), np.zeros_like(node.sums))
        own = node.picture, node.sums, node.weights, len(links)
        _pass_back(seat, own, (links[0], links[-1]), need, _TOLERANCE * lambda_ * ONE**2)
