"""The search's fast kernels, beside the decoder's prediction and plain sums."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.ndimage import correlate1d

from atomvc.bitstream.block_tree import NONE, Block, Motion, hypothesis, unpack
from atomvc.core.inter.compensation import lined_up, motion_shapes
from atomvc.core.inter.interpolation import SINC
from atomvc.core.picture import ONE, from_frame, inside
from atomvc.encoder.inter import canvas as drawing
from atomvc.encoder.inter.quarter_planes import quarter_planes
from atomvc.encoder.inter.vector_search import VectorSearch, best_start, descend, leap
from atomvc.jit import kernel
from tests.support import clips

SIDE = 64
REFERENCE = from_frame(clips.natural(1, SIDE, SIDE)[0])
PLANES = quarter_planes(REFERENCE, SINC)
BLOCK = Block(16, 16, 32, 32, 1, 0)
WINDOW = np.s_[8:56, 8:56]


def interpolated(dx, dy):
    """The reference's luma, moved by a vector in eighths of a pixel."""
    luma = REFERENCE[0] / ONE
    for axis, eighths in enumerate((dy, dx)):
        if eighths % 8:
            luma = correlate1d(luma, SINC[eighths % 8 * 2] / 2**15, axis, origin=-1)
        luma = np.roll(luma, -(eighths // 8), axis)
    return inside(luma.clip(0, 255)[None], 0)


def canvas_for(dx, dy):
    """An empty canvas, whose source is the reference moved by this vector."""
    source = from_frame(clips.grey(interpolated(dx, dy).round()))
    emphasis = np.ones((SIDE // 8, SIDE // 8), np.float32)
    return drawing.new_canvas(source, emphasis, lined_up([PLANES]), motion_shapes(True), ONE)


@kernel
def measure(canvas, block, dx, dy):
    window, packed = drawing.luma_window(canvas, block), hypothesis(0, dx, dy)
    drawing.aim(canvas, window)
    planes, work = canvas.quarters[0], canvas.work
    return (
        drawing.mismatch(work, planes, window, packed, drawing.ALONE, 32, 1),
        drawing.motion_error(canvas, window, Motion(packed, packed, 0), 1),
        drawing.slopes(work, planes, window, packed, drawing.ALONE, 32, 1),
    )


@kernel
def find(canvas, block, leaping):
    window, still = drawing.luma_window(canvas, block), hypothesis(0, 0, 0)
    drawing.aim(canvas, window)
    guesses = (still, still, np.int64(NONE))
    search = VectorSearch(canvas.quarters[0], window, guesses, False, 1, True, 1.0)
    best = best_start(canvas.work, search, (still, still, still))
    best = leap(canvas.work, search, best) if leaping else descend(canvas.work, search, best, 8)
    return unpack(best[1])


@pytest.mark.parametrize("phase", range(16))
def test_quarter_planes_match_their_twin(phase):
    plain = interpolated(2 * (phase % 4), 2 * (phase // 4))
    assert_allclose(inside(PLANES[phase][None], 0), plain, atol=0.6)


@pytest.mark.parametrize("vector", [(2, 0), (-6, 10), (24, -4)], ids=str)
def test_errors_and_slopes_match_their_twins(vector):
    canvas, (dx, dy) = canvas_for(-8, 8), vector
    wrong = (interpolated(-8, 8).round() - interpolated(dx, dy).round())[WINDOW]
    across = (interpolated(dx + 4, dy).round() - interpolated(dx - 4, dy).round())[WINDOW]
    down = (interpolated(dx, dy + 4).round() - interpolated(dx, dy - 4).round())[WINDOW]
    pairs = [(wrong, wrong), (across, wrong), (down, wrong), (across, across), (across, down)]
    plain = [(a * b).sum() for a, b in [*pairs, (down, down)]]
    single, paired, slopes = measure(canvas, BLOCK, dx, dy)
    assert_allclose([single, paired], plain[0], rtol=0.02)
    assert_allclose(slopes, plain, atol=0.02 * max(plain))


@pytest.mark.parametrize("leaping", [False, True])
@pytest.mark.parametrize("vector", [(0, 0), (4, -2), (-6, 10)], ids=str)
def test_a_search_from_rest_finds_the_true_vector(vector, leaping):
    assert_allclose(find(canvas_for(*vector), BLOCK, leaping)[1:], vector, atol=1)
