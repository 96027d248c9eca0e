from types import SimpleNamespace

import numpy as np
import pytest
from scipy.ndimage import uniform_filter

from atomvc import Frame
from atomvc.core.order import layers
from atomvc.core.syntax.block_tree import PRECISION
from atomvc.encoder.lookahead import temporal_filter
from atomvc.encoder.lookahead.analysis import Source, plan_frame
from atomvc.jit.crew import Crew
from tests.support import clips

SIZE = 96, 80
LAMBDA = 200.0


def filtered_key(key, heir, dx, dy):
    """The key frame, filtered for one heir whose vectors are all the same, in pixels."""
    ((first,),), ((second,),) = layers(0, 1, True), layers(1, 1, False)
    frames = [
        plan_frame(first, Source(key), {}),
        plan_frame(second, Source(heir), {0: Source(key)}),
    ]
    frames[1].vectors[:] = dx * PRECISION, dy * PRECISION
    temporal_filter.filter_frames(frames, {0: key}, LAMBDA, 4, Crew().seat)
    return frames[0].filtered


def plainly_filtered(key, heir, dx, dy):
    errors = heir - np.roll(key, (-dy, -dx), (0, 1))
    tolerance = temporal_filter._TOLERANCE * LAMBDA
    weights = tolerance / (tolerance + uniform_filter(errors**2, 5))
    needs = errors - temporal_filter._MEAN_SHARE * uniform_filter(errors, 3)
    change = np.roll(needs * weights / (1 + weights), (dy, dx), (0, 1))
    return np.clip(key + temporal_filter._STRENGTH * change, 0, 255)


@pytest.mark.parametrize(("dx", "dy"), [(0, 0), (4, -2), (-6, 2)])
def test_the_filter_equals_its_plain_twin(dx, dy):
    key, random = clips.natural(1, *SIZE)[0], np.random.default_rng(0)
    moves = [(dx, dy), *[(dx // 2, dy // 2)] * 2]
    noisy = (
        np.roll(plane, (-y, -x), (0, 1)) + random.normal(0, 8, plane.shape)
        for plane, (x, y) in zip(key.planes, moves, strict=True)
    )
    heir = Frame(*(plane.clip(0, 255).astype(np.uint8) for plane in noisy))
    found = filtered_key(key, heir, dx, dy)
    for before, later, after, move in zip(
        key.planes, heir.planes, found.planes, moves, strict=True
    ):
        expected = plainly_filtered(before.astype(float), later.astype(float), *move)
        assert np.abs(after - expected)[12:-12, 12:-12].max() < 0.65
        assert np.abs(after.astype(int) - before).max() > 2


def test_an_heir_that_shows_something_else_hardly_moves_a_frame():
    key = clips.flat(40, 1, *SIZE)[0]
    found = filtered_key(key, clips.flat(200, 1, *SIZE)[0], 0, 0)
    assert np.abs(found.y.astype(int) - key.y).max() <= 1


@pytest.mark.parametrize("far", [-500, 500])
def test_vectors_that_leave_the_picture_bring_nothing_back(far):
    key, heir = clips.noise(2, *SIZE)
    assert np.array_equal(filtered_key(key, heir, far, far).y, key.y)


@pytest.mark.parametrize("count", [1, 2, 5, 13, 32])
def test_every_frame_has_its_turn_after_its_heirs(count):
    groups = layers(0, 1, True), layers(1, count, False), layers(1 + count, count, False)
    frames = [SimpleNamespace(slot=slot) for group in groups for layer in group for slot in layer]
    taken = set()
    for frame in sorted(frames, key=temporal_filter._turn):
        assert not taken & set(frame.slot.neighbours)
        taken.add(frame.slot.number)
