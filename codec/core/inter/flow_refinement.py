"""Refining the flow at the decoder, until the two nearest references agree along it."""

from typing import NamedTuple

import numpy as np

from atomvc.bitstream.block_tree import PRECISION, unpack
from atomvc.bitstream.candidates import FLOW_BITS, along_flow
from atomvc.core.inter.flow import FLOW_BLOCK
from atomvc.core.inter.interpolation import between, bilinear_row
from atomvc.core.picture import Picture, plane_size
from atomvc.jit import Array, Record, as_int, inline, inner, kernel
from atomvc.jit.integers import clamp
from atomvc.jit.simd import LANES, Vector, multiply_pairs, no_pairs, total

_ROWS = 12  # The window that is compared has this many rows, and is LANES wide.
_STEPS = (8, 4, 2)  # The displacement between the references moves by these steps, in vector units.
_PASSES = 2
_NOISE = 6000  # a disagreement that says nothing about the motion: about 1.4 grey levels
_STIFFNESS = 48  # vector units away from the neighbours, in all, that double a flow's cost
_SETTLED = 3 * _NOISE * _STIFFNESS // 2  # a cost that is not worth improving on
_MEMORY = 37  # tries remembered for each block
_TRY = np.dtype([(name, "i4") for name in ("known", "flow_x", "flow_y", "disagreement")])


class _Views(NamedTuple):
    references: tuple[Picture, Picture]
    rules: Record
    # Each block keeps its flows and their disagreements, which the second pass meets again.
    tried: Array


@inline
def _corner(views: _Views, side: int, block: tuple[int, int], flow: tuple[int, int]) -> tuple:
    """Where a block's window starts in a reference, and the eighths past that."""
    height, width = plane_size(views.references[0], 0)
    _, dx, dy = unpack(along_flow(views.rules, side, *flow))
    top = block[0] * FLOW_BLOCK - (_ROWS - FLOW_BLOCK) // 2 + dy // PRECISION
    left = block[1] * FLOW_BLOCK - (LANES - FLOW_BLOCK) // 2 + dx // PRECISION
    return clamp(top, -LANES, height), clamp(left, -LANES, width), dy % PRECISION, dx % PRECISION


@inline
def _line(picture: Picture, corner: tuple, line: int) -> Vector:
    return bilinear_row(picture, corner[0] + line, corner[1], corner[3])


@inner
def _disagreement(views: _Views, row: int, column: int, flow_x: int, flow_y: int) -> int:
    """Bilinear samples are enough to compare the references by."""
    one, other = views.references
    first = _corner(views, 0, (row, column), (flow_x, flow_y))
    second = _corner(views, 1, (row, column), (flow_x, flow_y))
    sums, above = no_pairs(), (_line(one, first, 0), _line(other, second, 0))
    for line in range(1, _ROWS + 1):
        below = _line(one, first, line), _line(other, second, line)
        difference = between(above[0], below[0], first[2]) - between(above[1], below[1], second[2])
        sums += multiply_pairs(difference >> 2, difference >> 2)
        above = below
    return as_int(total(sums))


@inline
def _remembered(views: _Views, row: int, column: int, trial: tuple[int, int]) -> int:
    entry = views.tried[row, column, (5 * trial[0] + 11 * trial[1]) % _MEMORY]
    if not entry.known or (entry.flow_x, entry.flow_y) != trial:
        entry.known, entry.flow_x, entry.flow_y = True, trial[0], trial[1]
        entry.disagreement = _disagreement(views, row, column, *trial)
    return entry.disagreement


@inline
def _flow_at(flow: Array, row: int, column: int) -> tuple[int, int]:
    row, column = clamp(row, 0, flow.shape[0] - 1), clamp(column, 0, flow.shape[1] - 1)
    return flow[row, column, 0], flow[row, column, 1]


@inner
def _try(
    views: _Views, flow: Array, row: int, column: int, trial: tuple[int, int], best: int
) -> int:
    """Give a block the `trial` flow if that costs less than `best`, or if `best` is negative."""
    if best >= 0 and trial == _flow_at(flow, row, column):
        return best
    span, apart = abs(views.rules.distances[0] - views.rules.distances[1]), 0
    for down, across in ((0, -1), (-1, 0), (0, 1), (1, 0)):
        near_x, near_y = _flow_at(flow, row + down, column + across)
        apart += min(
            (abs(trial[0] - near_x) + abs(trial[1] - near_y)) * span >> FLOW_BITS, 4 * PRECISION
        )
    cost = (_remembered(views, row, column, trial) + _NOISE) * (_STIFFNESS + apart)
    if best >= 0 and cost >= best:
        return best
    flow[row, column, 0], flow[row, column, 1] = trial
    return cost


@kernel
def _refine(views: _Views, flow: Array) -> None:
    span = abs(views.rules.distances[0] - views.rules.distances[1])
    for row in range(flow.shape[0]):
        for column in range(flow.shape[1]):
            best = _try(views, flow, row, column, _flow_at(flow, row, column), -1)
            if best < _SETTLED:
                continue
            for down, across in ((0, -1), (-1, 0), (0, 1), (1, 0)):
                best = _try(
                    views, flow, row, column, _flow_at(flow, row + down, column + across), best
                )
            for step in _STEPS:
                change = max((step << FLOW_BITS) // span, 1)
                for across, down in ((change, 0), (0, change)):
                    flow_x, flow_y = _flow_at(flow, row, column)
                    before = best
                    best = _try(views, flow, row, column, (flow_x + across, flow_y + down), best)
                    if best == before:
                        best = _try(
                            views, flow, row, column, (flow_x - across, flow_y - down), best
                        )


def refine(flow: Array, references: tuple[Picture, Picture], rules: Record) -> None:
    tried = np.zeros((*flow.shape[:2], _MEMORY), _TRY)
    for _ in range(_PASSES):
        _refine(_Views(references, rules, tried), flow)
