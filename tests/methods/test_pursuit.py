import numpy as np
import pytest

from atomvc import SettingsError, methods

PLANTED = [(20, 22, 43, 90.0), (24, 70, 210, -60.0), (60, 40, 5, 40.0)]


def planted(dictionary):
    canvas, bases = np.zeros((81, 99)), methods.bases(dictionary)
    for y, x, basis, amplitude in PLANTED:
        canvas[y - 17 : y + 18, x - 17 : x + 18] += amplitude * bases[basis]
    return canvas


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
@pytest.mark.parametrize("dictionary", ["gabor", "learned"])
def test_planted_atoms_are_found_again_at_any_scale(dictionary, scale):
    atoms = methods.pursue(scale * planted(dictionary), 3, dictionary=dictionary).atoms
    assert [atom[:3] for atom in atoms.tolist()] == [atom[:3] for atom in PLANTED]
    assert atoms["amplitude"] / scale == pytest.approx([atom[3] for atom in PLANTED], abs=0.5)


@pytest.mark.parametrize(
    ("search", "matcher", "as_published"),
    [
        ("scouted", "direct", False),
        ("one-block", "direct", False),
        ("weighted", "two-stage-vq", False),
        ("multi-block", "direct", False),
        ("multi-block", "two-stage-vq", False),
        ("multi-block", "two-stage-vq", True),
    ],
)
def test_each_method_takes_its_count_and_most_of_the_energy(bunny, search, matcher, as_published):
    residual = bunny.y[40:85, 60:113] - bunny.y[40:85, 60:113].mean()
    found = methods.pursue(residual, 40, search, matcher, as_published=as_published)
    assert len(found.atoms) == 40 and found.operations > 0
    assert np.square(residual - found.approximation).sum() < 0.3 * np.square(residual).sum()


def test_an_array_may_be_the_dictionary():
    found = methods.pursue(np.diag([5, 0, -9]), 2, dictionary=np.ones((1, 1, 1)))
    assert found.approximation == pytest.approx(np.diag([5, 0, -9]), abs=0.02)


@pytest.mark.parametrize("search", ["scouted", "multi-block", "exhaustive"])
def test_nothing_gives_no_atoms(search):
    assert not len(methods.pursue(np.zeros((9, 9)), 5, search).atoms)
    assert not len(methods.pursue(np.eye(9), 0, search).atoms)


@pytest.mark.parametrize(
    ("arguments", "keywords", "problem"),
    [
        ((np.zeros(5), 1), {}, "2-D"),
        ((np.zeros((0, 5)), 1), {}, "2-D"),
        ((np.eye(4, dtype=complex), 1), {}, "real"),
        (("picture.png", 1), {}, "2-D"),
        ((np.full((4, 4), np.nan), 1), {}, "finite"),
        ((np.eye(4), -1), {}, "count"),
        ((np.eye(4), 1, "multiblock"), {}, "multi-block"),
        ((np.eye(4), 1), {"candidats": 4}, "candidates"),
        ((np.eye(4), 1), {"dictionary": np.ones((2, 40, 40))}, "at most 35"),
    ],
)
def test_a_wrong_argument_is_named(arguments, keywords, problem):
    with pytest.raises(SettingsError, match=problem):
        methods.pursue(*arguments, **keywords)
