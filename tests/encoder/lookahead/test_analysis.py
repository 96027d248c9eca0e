import numpy as np
import pytest
from numpy.testing import assert_allclose

from atomvc.core.order import Slot
from atomvc.core.picture import ONE, inside
from atomvc.encoder.lookahead.analysis import Source, plan_frame
from tests.support import clips


def squares(values, side):
    rows, columns = values.shape
    return values.reshape(rows // side, side, columns // side, side)


@pytest.mark.parametrize("size", [(64, 48), (40, 24)], ids=str)
def test_the_errors_of_a_match_equal_their_twins(size):
    source, other = map(Source, clips.noise(2, *size))
    found = source.matched(other)
    wrong = (inside(source.levels[0], 0) - inside(found.picture, 0)) / ONE
    blocks = squares(wrong, 8)
    plain = blocks.var(axis=(1, 3)) + 0.25 * blocks.mean(axis=(1, 3)) ** 2
    assert_allclose(found.errors.blocks, plain, rtol=1e-4)
    assert_allclose(found.errors.cells, squares(wrong**2, 4).mean(axis=(1, 3)), rtol=1e-4)


def test_roughness_matches_its_twin():
    before, source, after = map(Source, clips.zoom(3, 96, 64))
    planned = plan_frame(Slot(1, 1, 0, 2), source, [before, after])
    vectors = planned.vectors
    gaps = sum(abs(np.diff(vectors, axis=a, prepend=vectors.take([0], a))).sum(3) for a in (1, 2))
    assert gaps.any()
    assert_allclose(planned.roughness, ((gaps * planned.shares).sum(0) / 16).clip(0, 1), atol=1e-6)
