"""Choosing how strongly the loop filter acts."""

import numpy as np

from atomvc.bitstream.arithmetic import STATE, Coder
from atomvc.bitstream.models import counting
from atomvc.core.building import build_filtered
from atomvc.core.coded_frame import CodedFrame
from atomvc.core.loop_filter.channels import ACTIVATION_BITS, OUTPUT_BITS
from atomvc.core.loop_filter.correction import CHROMA, lay_in_lines
from atomvc.core.loop_filter.runs import STRENGTH_BLOCK
from atomvc.core.picture import ALIGNMENT, FRACTION_BITS, Picture, at
from atomvc.core.quantiser import STEP_BITS, step_of
from atomvc.core.stream import Stream
from atomvc.core.syntax.frame import tune
from atomvc.core.syntax.strengths import STRENGTHS, code_strengths
from atomvc.encoder.loop_filter.bands import FilterWork, post_bands
from atomvc.encoder.target import RdTarget
from atomvc.host.frames import HostFrame
from atomvc.jit import Array, as_int, inline, inner, kernel
from atomvc.jit.integers import whole_parts
from atomvc.jit.sharing import join
from atomvc.jit.simd import (
    Vector,
    interleave,
    load,
    load_half,
    multiply_pairs,
    no_pairs,
    to_float,
    total_of_four,
)
from atomvc.jit.structs import clear, on_stack

_PLACES = ALIGNMENT // 2  # of the network, on the side of a block that has one lambda
_PER_STRENGTH = STRENGTH_BLOCK // ALIGNMENT  # such blocks, on the side of one with a strength
_LINES = CHROMA + 1  # that a row of places is laid in
_TOLERATED_LOSS = -0.5  # bits; a block that opts out costs about as much
_WORTH_RUNNING = 0.3  # bits for each strength: the filter is much of the decoder's time


@inline
def _lacking(source: Picture, picture: Picture, line: int, y: int, x: int) -> Vector:
    """In the samples that a line of the output stands for, from the place (x, y) on."""
    if line != CHROMA:
        here = at(0, 2 * y + line, 2 * x)
        return load(source, here) - load(picture, here)
    u = load_half(source, at(1, y, x)) - load_half(picture, at(1, y, x))
    return interleave(u, load_half(source, at(2, y, x)) - load_half(picture, at(2, y, x)))


@inner
def _correlate(
    frame: CodedFrame, source: Picture, lambdas: Array, lines: Array, sums: Array
) -> None:
    """For each block and for luma and chroma, sum output x lacking and output x output."""
    picture, visible = frame.decoded.picture, frame.decoded.regions.visible
    for row in range(len(visible)):
        for y in range(_PLACES):
            lay_in_lines(frame.filter_output[row * _PLACES + y], lines[_LINES * y :])
        for first, chroma in np.ndindex(whole_parts(visible.shape[1], 2), 2):
            products, squares, x = no_pairs(), no_pairs(), 2 * first * _PLACES
            for y in range(_PLACES):
                for line in range(CHROMA * chroma, CHROMA + chroma):
                    change = load(lines, (_LINES * y + line, 2 * x))
                    lacking = _lacking(source, picture, line, row * _PLACES + y, x)
                    products += multiply_pairs(change, lacking)
                    squares += multiply_pairs(change, change)
            for column in range(2 * first, min(2 * first + 2, visible.shape[1])):
                block = sums[row // _PER_STRENGTH, column // _PER_STRENGTH]
                weight, lanes = visible[row, column] / lambdas[chroma, row, column], column % 2 * 4
                block[chroma, 0] += total_of_four(to_float(products), lanes) * weight
                block[chroma, 1] += total_of_four(to_float(squares), lanes) * weight


@inner
def _spread(
    coder: Coder, gains: Array, strengths: Array, chroma: int, option: tuple[int, int]
) -> float:
    """Give the blocks a strength: all, or only those that gain. Returns the cost in bits."""
    (strength, everywhere), cost = option, -coder.state.spent
    for row, column in np.ndindex(strengths.shape[:2]):
        gain = gains[strength, row, column, chroma]
        strengths[row, column, chroma] = strength if everywhere or gain > _TOLERATED_LOSS else 0
        cost -= gain if strengths[row, column, chroma] else 0.0
    code_strengths(coder, strengths, chroma)
    return cost + coder.state.spent


@inner
def _choose(coder: Coder, gains: Array, strengths: Array) -> float:
    """Returns the bits gained."""
    gained = 0.0
    for chroma in range(2):
        gained += _spread(coder, gains, strengths, chroma, (0, 1))
        least, best = np.inf, (as_int(0), as_int(1))
        for option in np.ndindex(STRENGTHS, 2):
            cost = _spread(coder, gains, strengths, chroma, option)
            if cost < least:
                least, best = cost, option
        gained -= _spread(coder, gains, strengths, chroma, best)
    return gained


@inline
def correction_unit(effective_qp: int) -> float:
    """The change in a sample that an output of 1.0 makes at full strength."""
    return step_of(effective_qp) * 2.0 ** (FRACTION_BITS - STEP_BITS - OUTPUT_BITS)


@kernel
def _choose_strengths(
    work: FilterWork, stream: Stream, frame: CodedFrame, aim: tuple[Picture, Array]
) -> bool:
    """Returns whether the filter is worth running. The `aim` is the source and the lambdas."""
    join(work.seat)
    coder, strengths = counting(stream.coder, on_stack(STATE)), frame.strengths
    tune(coder, frame)
    sums, gains = work.sums, work.gains
    clear(sums)
    _correlate(frame, aim[0], aim[1], work.scratches[work.seat.number].lines, sums)
    unit = correction_unit(frame.decoded.effective_qp) / (4 << ACTIVATION_BITS)
    for strength, row, column, chroma in np.ndindex(gains.shape):
        scale, own = unit * strength, sums[row, column, chroma]
        gains[strength, row, column, chroma] = scale * (2 * own[0] - scale * own[1])
    is_worth_it = _choose(coder, gains, strengths) >= _WORTH_RUNNING * strengths.size
    if not is_worth_it:
        clear(strengths)
    return is_worth_it


def start_filter(frame: HostFrame, target: RdTarget, is_busy: bool) -> None:
    """Let other threads start on the network. If this one `is_busy`, it has other work first."""
    desk = target.desk
    desk.crew.keep(desk.filter, frame)
    post_bands(desk.filter, frame, is_busy)


def choose_filter(frame: HostFrame, target: RdTarget) -> None:
    """After `start_filter`, choose the strengths, and filter the picture by them."""
    desk, aim = target.desk, (target.source, target.lambdas)
    if _choose_strengths(desk.filter, target.state, frame, aim):
        build_filtered(frame, desk.scratch)
