import numpy as np
import pytest

from atomvc.encoder.atoms.papers.partial_distance import (
    NO_MATCH,
    NO_SIGN_TEST,
    match_directly,
    match_partially,
    new_matcher,
)

MATCHERS = [match_directly, match_partially]


def problem(length, count=40, trials=60):
    """Unit vectors, and residuals that range from one of them to pure noise."""
    random = np.random.default_rng(length)
    vectors = random.normal(size=(count, length))
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    signals = vectors[random.integers(count, size=trials)] * random.normal(0, 15, (trials, 1))
    return vectors, signals + random.normal(size=(trials, length))


@pytest.mark.parametrize("match", MATCHERS)
@pytest.mark.parametrize("length", [2, 7, 64, 200])
def test_without_the_sign_test_the_match_is_that_of_brute_force(match, length):
    vectors, residuals = problem(length)
    matcher = new_matcher(length, NO_SIGN_TEST)
    for residual in residuals:
        products = vectors @ residual
        best = abs(products).argmax()
        assert match(matcher, vectors, residual, 0.0) == (best, pytest.approx(products[best]))


def test_the_sign_test_seldom_loses_the_best_and_saves_multiplications():
    vectors, residuals = problem(32)
    direct, partial = new_matcher(32), new_matcher(32)
    same = [
        match_directly(direct, vectors, residual, 0.0)[0]
        == match_partially(partial, vectors, residual, 0.0)[0]
        for residual in residuals
    ]
    assert np.mean(same) > 0.95
    assert direct.operations.multiplications == residuals.size * len(vectors)
    assert partial.operations.multiplications < 0.8 * direct.operations.multiplications
    assert partial.operations.additions > direct.operations.additions


@pytest.mark.parametrize("match", MATCHERS)
def test_only_a_product_above_the_floor_matches(match):
    vectors, residuals = problem(16)
    matcher = new_matcher(16, NO_SIGN_TEST)
    for residual in residuals:
        sizes = abs(vectors @ residual)
        assert match(matcher, vectors, residual, 0.99 * sizes.max())[0] == sizes.argmax()
        assert match(matcher, vectors, residual, 1.01 * sizes.max()) == (NO_MATCH, 0)
    assert match(matcher, vectors, np.zeros(16), 0.0) == (NO_MATCH, 0)
