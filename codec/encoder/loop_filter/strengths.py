"""Choosing how strongly the loop filter acts."""

import numpy as np

from atomvc.bitstream.arithmetic import Coder
from atomvc.bitstream.strengths import STRENGTHS, code_strengths
from atomvc.core.coded_frame import CodedFrame
from atomvc.core.loop_filter.features import OUTPUTS, STRENGTH_BLOCK, correction_unit, sample_of
from atomvc.core.loop_filter.network import ACTIVATION_BITS
from atomvc.core.picture import Picture, at, plane_size
from atomvc.encoder.target import RdTarget
from atomvc.jit import Array, as_int, inner, kernel

_TOLERATED_LOSS = -0.5  # bits; a block that opts out costs about as much
_WORTH_RUNNING = 0.3  # bits for each strength: the filter is much of the decoder's time


@kernel
def _correlate(lacking: Picture, output: Array, weights: Array, sums: Array) -> None:
    """For each block and for luma and chroma, sum output x lacking and output x output."""
    rows, columns = plane_size(lacking, 1)
    for y in range(rows):
        for x in range(columns):
            block = sums[2 * y // STRENGTH_BLOCK, 2 * x // STRENGTH_BLOCK]
            for channel in range(OUTPUTS):
                change = as_int(output[y + 1, x + 1, channel])
                weighted = change * weights[channel // 4, y // 4, x // 4]
                block[channel // 4, 0] += weighted * lacking[at(*sample_of(channel, y, x))]
                block[channel // 4, 1] += weighted * change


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


@kernel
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


def choose_strengths(frame: CodedFrame, target: RdTarget) -> None:
    sums = np.zeros((*frame.strengths.shape, 2))
    _correlate(
        target.source - frame.unfiltered,
        frame.filter_output,
        frame.context.visible / target.lambdas,
        sums,
    )
    unit = correction_unit(frame.context.effective_qp) / (4 << ACTIVATION_BITS)
    scales = unit * np.arange(STRENGTHS)[:, None, None, None]
    gains = scales * (2 * sums[..., 0] - scales * sums[..., 1])
    if _choose(target.coder, gains, frame.strengths) < _WORTH_RUNNING * frame.strengths.size:
        frame.strengths[:] = 0
