"""Block truncation, motion, the KLT and boundary pursuit, on arrays."""

import numpy as np
import pytest

from atomvc import SettingsError, methods

MASK = np.tri(8, dtype=bool)


def error(one, other):
    return np.square(one.astype(float) - other).mean()


@pytest.mark.parametrize("levels", [2, 3, 4])
def test_truncation_leaves_so_many_levels_and_comes_near_the_optimum(bunny, levels):
    picture = bunny.y[:50, :71]
    fast, best = (methods.truncate(picture, levels, method=m) for m in ("multilevel", "optimum"))
    assert (fast.shape, fast.dtype) == (picture.shape, np.uint8)
    corners = 4 * np.array(list(np.ndindex(13, 18)))
    assert max(len(np.unique(fast[y : y + 4, x : x + 4])) for y, x in corners) == levels
    assert error(best, picture) <= error(fast, picture) < 1.6 * error(best, picture)


def test_moment_preserving_truncation_keeps_the_mean_and_the_variance():
    block = np.random.default_rng(0).normal(size=(4, 4))
    result = methods.truncate(block, 2, method="moment")
    assert (result.mean(), result.std()) == pytest.approx((block.mean(), block.std()), abs=1e-4)


def test_motion_points_from_a_block_to_its_match(bunny):
    picture, reference = bunny.y[20:95, 30:121], bunny.y[23:98, 25:116]
    vectors, prediction = methods.estimate_motion(picture, reference)
    assert np.median(vectors, axis=(0, 1)).tolist() == [-3, 5]
    assert error(prediction[8:-8, 8:-8], picture[8:-8, 8:-8]) < 1


@pytest.mark.parametrize("order", ["ofm", "plain"])
def test_a_trained_klt_gathers_the_energy_and_is_inverted(order):
    random = np.random.default_rng(0)
    pattern = random.normal(size=(4, 4))
    blocks = 30 * random.normal(size=(500, 1, 1)) * pattern + random.normal(size=(500, 4, 4))
    klt = methods.train_klt(blocks, order)
    coefficients = methods.apply_klt(blocks, klt)
    assert coefficients == pytest.approx(np.tensordot(blocks, klt, [(1, 2), (1, 2)]), abs=0.5)
    assert coefficients.var(axis=0).max() > 0.99 * coefficients.var(axis=0).sum()
    assert methods.invert_klt(coefficients, klt) == pytest.approx(blocks, abs=0.5)


def test_the_shipped_klts_are_orthonormal():
    rows = methods.mode_klts().reshape(9, 16, 16)
    assert np.abs(rows @ rows.swapaxes(1, 2) - np.eye(16)).max() < 0.005


def test_partial_distances_find_the_same_atoms_with_fewer_multiplications(bunny):
    block = bunny.y[64:72, 80:88] - 100.0
    fast, direct = (
        methods.pursue_boundary(block, MASK, 0.01, matcher=name)
        for name in ("partial-distance", "direct")
    )
    assert fast.atoms["basis"].tolist() == direct.atoms["basis"].tolist()
    assert fast.multiplications < direct.multiplications
    assert error(fast.approximation, block * MASK) <= 0.01 * np.square(block * MASK).mean()


@pytest.mark.parametrize(
    ("call", "problem"),
    [
        (lambda: methods.truncate(np.zeros((4, 4, 3))), "2-D"),
        (lambda: methods.truncate(np.eye(4), 9), "levels"),
        (lambda: methods.truncate(np.eye(4), 3, method="ambtc"), "2 for the method"),
        (lambda: methods.estimate_motion(np.eye(8), np.eye(9)), r"reference .* \(8, 8\)"),
        (lambda: methods.estimate_motion(-np.eye(8), np.eye(8)), "0 to 255"),
        (lambda: methods.train_klt(np.ones((3, 4, 4))), "at least 16"),
        (lambda: methods.apply_klt(np.ones((3, 8, 8)), methods.mode_klts()[0]), "4, 4"),
        (lambda: methods.apply_klt(np.ones((3, 4, 4)), np.ones((16, 4, 4))), "orthonormal"),
        (lambda: methods.pursue_boundary(np.eye(8), MASK.astype(int)), "bool"),
        (lambda: methods.pursue_boundary(np.eye(8), MASK, 2), "share"),
    ],
)
def test_a_wrong_argument_is_named(call, problem):
    with pytest.raises(SettingsError, match=problem):
        call()
