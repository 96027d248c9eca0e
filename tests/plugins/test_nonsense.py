"""Whatever a plug-in does, the stream is sound or the error is clear."""

import re

import pytest

from atomvc import PluginError, inspect
from atomvc.plugins.registry import MATCHERS, RESIDUAL_CODERS, SEARCHES
from tests.support import clips
from tests.support.streams import round_trip

SEARCH = "import numpy as np\ndef plugin(pursuit):\n    return {}"
MATCHER = """
class plugin:
    def __init__(self, pursuit): self.corner = pursuit.corner
    def match(self, block, count):
        plane, top, left = self.corner(block)
        return {}
"""
CODER = """
import numpy as np
class plugin:
    def __init__(self, frame): self.value = 0
    def choose(self, target): self.value = {choose}
    def code(self, symbols): {code}
    def synthesise(self): return {synthesise}
"""
SOUND = {
    "choose": "100",
    "code": "self.value = symbols.number(0, self.value)",
    "synthesise": "[self.value, 0, 0]",
}


def encoded_with(key, frames=None, **overrides):
    frames = frames or clips.noise(2, 24, 16)
    usual = {"qp": 30, "plan.scene_cuts": False, "plan.importance": 0}
    return round_trip(frames, {**usual, key: "mine", **overrides}, "classic")


@pytest.mark.parametrize(
    ("result", "message"),
    [
        ("None", "returned None in place of rows of (plane, y, x, basis, level)"),
        ("'atoms'", "returned 'atoms' in place of rows"),
        ("[(0, 1, 2)]", "in place of rows"),
        ("np.zeros(10)", "in place of rows"),
        ("[(3, 0, 0, 0, 1)]", "plane of 3: it must be a whole number from 0 to 2"),
        ("[(0, 15, 0, 0, 1), (1, 8, 0, 0, 1)]", "y of 8: it must be a whole number from 0 to 7"),
        ("[(0, 0, -1, 0, 1)]", "x of -1"),
        ("[(0, 0, 0, 400, 1)]", "basis of 400"),
        ("[(0, 0, 0, 0, 1.5)]", "level of 1.5"),
        ("[(0, 0, 0, 0, np.nan)]", "level of nan"),
        ("[(0, 0, 0, 0, 2**40)]", "level of 1.09951e+12"),
        ("1 / 0", ".py, line 3)"),
        ("(1 / 0 for _ in 'a')", "failed: ZeroDivisionError"),
        ("pursuit.take(0, 16, 0, 0)", "y is 16, but must be from 0 to 15"),
        ("pursuit.take(0, 0, 0, 0.5)", "TypeError"),
        ("pursuit.match(-1, 1)", "block is -1"),
        ("pursuit.residual(3)", "plane is 3"),
        ("pursuit.bases.fill(0)", "read-only"),
    ],
)
def test_a_search(install, result, message):
    install(SEARCHES, SEARCH.format(result))
    with pytest.raises(PluginError, match=f"^the search 'mine' .*{re.escape(message)}"):
        encoded_with("pursuit.search")


@pytest.mark.parametrize("entropy", ["context", "bitplane"])
@pytest.mark.parametrize(
    ("result", "most"),
    [
        ("[]", 0),
        ("[(0, 0, 0, 0, 0), (2, 7, 11, 399, -1.0)]", 1),
        ("[(0, 1, 1, 9, 32767)] * 999", 384),
    ],
)
def test_odd_atoms_that_a_stream_can_hold_are_coded(install, result, most, entropy):
    install(SEARCHES, SEARCH.format(result))
    stream = encoded_with("pursuit.search", **{"pursuit.entropy": entropy}).stream
    assert min(most, 1) <= inspect(stream).frames[1].atoms <= most


def test_atoms_outside_an_object_are_left_out(install):
    install(SEARCHES, SEARCH.format("[(0, y, x, 0, 1) for y, x in np.ndindex(48, 64)]"))
    frames = clips.with_moving_disc(clips.natural(2, 64, 48))
    stream = encoded_with("pursuit.search", frames, **{"shape.enabled": True}).stream
    assert 0 < inspect(stream).frames[1].atoms <= frames[1].mask.sum()


def test_a_search_sees_what_the_matcher_and_its_own_atoms_do(install):
    source = """
    import numpy as np
    def plugin(pursuit):
        before, (best, *others) = pursuit.residual(0), pursuit.match(0, 5).tolist()
        product, basis, y, x = best
        placed = np.pad(0 * before, 17)
        placed[y : y + 35, x : x + 35] = pursuit.bases[basis]
        placed = placed[17:-17, 17:-17]
        assert abs(product - np.vdot(before, placed)) < 2
        assert len(others) == 4 and all(abs(other[0]) <= abs(product) for other in others)
        weighted = np.square(before) / pursuit.lambdas(0)
        assert np.isclose(weighted[:16, :16].sum(), pursuit.energies[0], rtol=0.2)
        assert pursuit.take(0, y, x, basis)
        level = pursuit.atoms["level"][0]
        amplitude = np.sign(level) * (abs(level) + 0.5) * pursuit.steps[0]
        assert np.abs(before - amplitude * placed - pursuit.residual(0)).max() < 1.5
        return pursuit.atoms
    """
    install(SEARCHES, source)
    assert inspect(encoded_with("pursuit.search").stream).frames[1].atoms == 1


@pytest.mark.parametrize(
    ("result", "message"),
    [
        ("7", "returned 7 in place of rows of (product, basis, y, x)"),
        ("[(float('inf'), 0, top, left)]", "product of inf"),
        ("[(99, -1, top, left)]", "basis of -1"),
        ("[(99, 0, top + 16, left)]", "y of 16"),
        ("self.absent", "failed: AttributeError"),
    ],
)
def test_a_matcher(install, result, message):
    install(MATCHERS, MATCHER.format(result))
    with pytest.raises(PluginError, match=f"^the matcher 'mine' .*{re.escape(message)}"):
        encoded_with("pursuit.matcher")


@pytest.mark.parametrize("search", ["one-block", "multi-block", "exhaustive"])
def test_a_matcher_with_false_products_and_too_many_only_costs_quality(install, search):
    install(
        MATCHERS, MATCHER.format("[(9e5, n, top + n % 16, left + n // 16) for n in range(256)]")
    )
    overrides = {"pursuit.search": search, "pursuit.candidates": 9}
    assert inspect(encoded_with("pursuit.matcher", **overrides).stream).frames[1].atoms


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"choose": "target.absent"}, "failed: AttributeError"),
        ({"choose": "0.5"}, "values must be integers"),
        ({"choose": "40_000"}, "values must be from -32767 to 32767"),
        ({"code": "symbols.flag(64, True)"}, "contexts must be from 0 to 63"),
        ({"code": "symbols.numbers([0, -1], [1, 1])"}, "contexts must be from 0 to 63"),
        ({"code": "list(iter(lambda: symbols.flag(0, True), 2))"}, "at most 2304 symbols"),
        ({"code": "symbols.number(0, self.value)"}, "does not read back what it wrote"),
        ({"code": "self.value and symbols.flag(0, 1)", "synthesise": "0, 0, 0"}, "read back"),
        ({"synthesise": "None"}, "must synthesise three planes"),
        ({"synthesise": "0.5, 0, 0"}, "synthesised plane 0 as float64"),
        ({"synthesise": "0, np.ones((16, 24), int), 0"}, "must be integers of shape (8, 12)"),
    ],
    ids=str,
)
def test_a_residual_coder(install, fault, message):
    install(RESIDUAL_CODERS, CODER.format(**SOUND | fault))
    with pytest.raises(PluginError, match=f"^the residual coder 'mine' .*{re.escape(message)}"):
        encoded_with("residual.coder")


@pytest.mark.parametrize(
    ("change", "rise"),
    [
        ({}, 100 / 16),
        ({"synthesise": "10**9 * self.value, 0, 0"}, None),
        ({"choose": "round(32 * target.bits())"}, 2),  # The value 0 takes one bit.
    ],
    ids=str,
)
def test_what_a_residual_coder_synthesises_is_added_up_to_white(install, change, rise):
    install(RESIDUAL_CODERS, CODER.format(**SOUND | change))
    first, second = encoded_with("residual.coder", clips.natural(1, 24, 16) * 2).frames
    assert second.y.mean() == pytest.approx(first.y.mean() + rise if rise else 255, abs=0.5)
