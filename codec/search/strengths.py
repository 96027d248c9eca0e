"""Choosing how strongly the loop filter acts."""

import numpy as np

from atomvc.bitstream.strengths import STRENGTHS, code_strengths
from atomvc.jit import Array, as_int, kernel
from atomvc.loop_filter.features import OUTPUTS, STRENGTH_BLOCK, correction_unit, sample_of
from atomvc.loop_filter.network import ACTIVATION_BITS
from atomvc.picture import Picture, at, plane_size
from atomvc.search.goal import Goal
from atomvc.stream.coded_frame import CodedFrame


@kernel
def _correlate(lacking: Picture, answer: Array, weights: Array, sums: Array) -> None:
    """For each block and for luma and chroma, sum answer x lacking and answer x answer."""
    rows, columns = plane_size(lacking, 1)
    for y in range(rows):
        for x in range(columns):
            block = sums[2 * y // STRENGTH_BLOCK, 2 * x // STRENGTH_BLOCK]
            for channel in range(OUTPUTS):
                change = as_int(answer[y + 1, x + 1, channel])
                weighted = change * weights[channel // 4, y // 4, x // 4]
                block[channel // 4, 0] += weighted * lacking[at(*sample_of(channel, y, x))]
                block[channel // 4, 1] += weighted * change


def choose_strengths(frame: CodedFrame, goal: Goal) -> None:
    sums = np.zeros((*frame.strengths.shape, 2))
    _correlate(
        goal.source - frame.unfiltered, frame.answer, frame.scene.visible / goal.lambdas, sums
    )
    unit = correction_unit(frame.scene.grain) / (4 << ACTIVATION_BITS)

    def cost(chroma: int, strengths: Array) -> float:
        frame.strengths[:, :, chroma] = strengths
        before = goal.coder.state.spent
        code_strengths(goal.coder, frame.strengths, chroma)
        return goal.coder.state.spent - before - gains(chroma, strengths).sum()

    def gains(chroma: int, strengths: Array | int) -> Array:
        scale = strengths * unit
        return scale * (2 * sums[:, :, chroma, 0] - scale * sums[:, :, chroma, 1])

    for chroma in range(2):
        everywhere = np.ones(sums.shape[:2], np.int64)
        options = [strength * everywhere for strength in range(STRENGTHS)]
        options += [strength * (gains(chroma, strength) > -0.5) for strength in (2, 3, 4)]
        frame.strengths[:, :, chroma] = min(options, key=lambda option: cost(chroma, option))
