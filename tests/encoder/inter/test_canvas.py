"""The search's fast kernels, beside the decoder's prediction and plain sums."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.ndimage import correlate1d

from atomvc.core.inter.interpolation import SINC
from atomvc.core.inter.windows import SHAPES, fill_shapes
from atomvc.core.picture import ONE, inside
from atomvc.core.syntax.block_tree import MAX_REFERENCES, NONE, Block, Motion, hypothesis, unpack
from atomvc.encoder.inter import canvas as drawing
from atomvc.encoder.inter import mismatch as trying
from atomvc.encoder.inter.emphasis import emphasise, measure_cells
from atomvc.encoder.inter.quarter_planes import fill_planes
from atomvc.encoder.inter.vector_search import VectorSearch, best_start, descend, leap
from atomvc.host.pictures import from_frame
from atomvc.jit import kernel, new_record
from tests.support import clips

SIDE = 64
REFERENCE = from_frame(clips.natural(1, SIDE, SIDE)[0])
BLOCK = Block(16, 16, 32, 32, 1, 0)
EVERY_CELL = np.ones((SIDE // 4, SIDE // 4), np.float32)
WINDOW = np.s_[8:56, 8:56]


@kernel
def fill_all_planes(reference, work, planes):
    for across in range(4):
        fill_planes(reference, SINC, across, work, planes)


PLANES = np.empty((16, *REFERENCE.shape[1:]), np.uint8)
fill_all_planes(REFERENCE, np.empty_like(REFERENCE), PLANES)


def interpolated(dx, dy):
    """The reference's luma, moved by a vector in eighths of a pixel."""
    luma = REFERENCE[0] / ONE
    for axis, eighths in enumerate((dy, dx)):
        if eighths % 8:
            luma = correlate1d(luma, SINC[eighths % 8 * 2] / 2**15, axis, origin=-1)
        luma = np.roll(luma, -(eighths // 8), axis)
    return inside(luma.clip(0, 255)[None], 0)


@kernel
def fill_fine_shapes(shapes):
    fill_shapes(shapes, True)


def canvas_for(dx, dy):
    """An empty canvas, whose source is the reference moved by this vector."""
    source = from_frame(clips.grey(interpolated(dx, dy).round()))
    fill_fine_shapes(shapes := new_record(SHAPES))
    canvas = drawing.Canvas(
        aims=np.zeros((2, *source.shape[1:]), np.float32),
        sums=np.zeros((2, *source.shape[1:]), np.float32),
        quarters=[PLANES] * MAX_REFERENCES,
        shapes=shapes,
        shift_step=ONE,
        work=new_record(drawing.WORKSPACE),
    )
    prime(canvas, source)
    weigh(canvas, np.ones((SIDE // 8, SIDE // 8)), 0 * EVERY_CELL, EVERY_CELL, EVERY_CELL.copy())
    return canvas


@kernel
def prime(canvas, source):
    drawing.prime(canvas, source)


@kernel
def weigh(canvas, lambdas, errors, counted, room):
    return emphasise(canvas, lambdas, errors, (1.0, 1.0), counted, room)


@kernel
def cell_errors(canvas, errors):
    measure_cells(canvas, errors)


@kernel
def measure(canvas, block, dx, dy):
    window, packed = drawing.luma_window(canvas, block), hypothesis(0, dx, dy)
    trying.aim(canvas, window)
    planes, work = canvas.quarters[0], canvas.work
    return (
        trying.mismatch(work, planes, window, packed, trying.ALONE, 32, 1),
        trying.motion_error(canvas, window, Motion(packed, packed, 0), 1),
        trying.slopes(work, planes, window, packed, trying.ALONE, 32, 1),
    )


@kernel
def weigh_levels(canvas, block, dx, dy):
    window = drawing.luma_window(canvas, block)
    trying.aim(canvas, window)
    return trying.levels(canvas, window, Motion(hypothesis(0, dx, dy), np.int64(NONE), 0), 1)


@kernel
def paint_all(canvas, hope):
    still = Motion(hypothesis(0, 0, 0), np.int64(NONE), 0)
    drawing.paint(canvas, Block(0, 0, SIDE, SIDE, 0, 0), still, hope, 1)


@kernel
def find(canvas, block, leaping):
    window, still = drawing.luma_window(canvas, block), hypothesis(0, 0, 0)
    trying.aim(canvas, window)
    guesses = (still, still, np.int64(NONE))
    search = VectorSearch(canvas.quarters[0], window, guesses, False, 1, True, 1.0)
    best = best_start(canvas.work, search, (still, still, still))
    best = leap(canvas.work, search, best) if leaping else descend(canvas.work, search, best, 8)
    return unpack(best[1])


@pytest.mark.parametrize("phase", range(16))
def test_quarter_planes_match_their_twin(phase):
    plain = interpolated(2 * (phase % 4), 2 * (phase // 4))
    assert_allclose(inside(PLANES[phase][None], 0), plain, atol=0.6)
    assert (PLANES[phase, :28] == PLANES[phase, 0]).all()
    assert (PLANES[phase, -28:] == PLANES[phase, -1]).all()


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


def test_levels_match_their_twins():
    canvas = canvas_for(-8, 8)
    canvas.aims[drawing.SOURCE] += 20
    source = interpolated(-8, 8).round()[WINDOW] + 20
    wrong = source - interpolated(2, 0).round()[WINDOW]
    plain = wrong.mean(), wrong.size * wrong.mean() ** 2, source.size * source.var()
    assert_allclose(weigh_levels(canvas, BLOCK, 2, 0), plain, rtol=0.02)


@pytest.mark.parametrize("hope", [0.0, 0.5])
def test_cell_errors_match_their_twin_and_hope_mends_its_share(hope):
    paint_all(canvas := canvas_for(-8, 8), hope)
    wrong = (1 - hope) * (interpolated(-8, 8).round() - interpolated(0, 0).round())
    plain = np.square(wrong).reshape(SIDE // 4, 4, SIDE // 4, 4).mean(axis=(1, 3))
    cell_errors(canvas, found := EVERY_CELL.copy())
    assert_allclose(found, plain, rtol=0.01, atol=0.01)


def test_emphasis_matches_its_twin():
    canvas, random = canvas_for(0, 0), np.random.default_rng(0)
    lambdas = random.uniform(20, 90, (SIDE // 8, SIDE // 8))
    errors, counted = random.random((2, *EVERY_CELL.shape), np.float32)
    least = weigh(canvas, lambdas, 200 * errors, counted, errors.copy())
    for axis in range(2):
        errors = correlate1d(errors, [0.16, 0.68, 0.16], axis, mode="nearest")
    own = np.kron(lambdas, np.ones((2, 2))) + 200 * errors
    plain = np.kron(np.sqrt(own.min() / own) * counted, np.ones((4, 4)))
    assert least == pytest.approx(own.min())
    assert_allclose(inside(canvas.aims[drawing.EMPHASIS :], 0), plain, rtol=1e-5)
