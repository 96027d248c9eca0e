"""The papers' searches, on planted atoms and through streams."""

import numpy as np
import pytest

from atomvc import inspect, psnr
from atomvc.core.picture import MARGIN
from atomvc.encoder.atoms.block_state import BLOCK
from atomvc.errors import SettingsError
from atomvc.settings import Settings
from tests.support import clips
from tests.support.block_states import all_products, index_of, planted
from tests.support.streams import encoded, parse, round_trip

EVERYTHING = {"as_published": True, "eta": 0, "candidates": 10_000}
SEARCHES = ("one-block", "weighted", "multi-block", "exhaustive")


def test_the_exhaustive_search_takes_the_best_atom_of_the_frame_each_time():
    pursuit = planted(index_of("other"))
    for plane, y, x, basis, _ in planted(index_of("other"), search="exhaustive").search()[:6]:
        products = {block: np.abs(all_products(pursuit, block)) for block in (*range(8), 12, 13)}
        own = products[6 * plane + 3 * (y // BLOCK) + x // BLOCK][y % BLOCK, x % BLOCK, basis]
        assert own == pytest.approx(max(map(np.max, products.values())), abs=1)
        assert pursuit.take(plane, y, x, basis)


@pytest.mark.parametrize("kind", ["separable", "other"])
def test_with_every_block_and_long_lists_updating_is_the_exhaustive_search(kind):
    exhaustive, updated = (
        planted(index_of(kind), 64, 64, 20, search=name, **EVERYTHING).search()[:8]
        for name in ("exhaustive", "multi-block")
    )
    assert updated.tolist() == exhaustive.tolist()


def test_updating_follows_atoms_that_the_edges_cut():
    exhaustive, updated = (
        planted(index_of("separable"), 16, 8, 9, search=name, **EVERYTHING).search()[:5]
        for name in ("exhaustive", "multi-block")
    )
    assert len(updated) == 5 and updated.tolist() == exhaustive.tolist()


def test_the_one_block_search_starts_in_the_block_with_most_energy():
    pursuit = planted(index_of("separable"), search="one-block")
    block = pursuit.energies.argmax()
    first = pursuit.search()[0]
    assert 6 * first["plane"] + 3 * (first["y"] // BLOCK) + first["x"] // BLOCK == block


@pytest.mark.parametrize("persistent", [False, True])
@pytest.mark.parametrize("name", SEARCHES)
def test_a_search_takes_most_of_the_energy_and_only_where_it_counts(name, persistent):
    pursuit = planted(index_of("separable"), search=name, persistent=persistent)
    state = pursuit.state
    for picture in state.counted, state.residual:
        picture[:, :, MARGIN : MARGIN + 8] = 0
    before = np.square(state.residual, dtype=float).sum()
    atoms = pursuit.search()
    assert np.square(state.residual, dtype=float).sum() < before / 2
    assert (atoms["x"] >= 8).all() and not state.residual[state.counted == 0].any()


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("matcher", ["direct", "two-stage-vq"])
@pytest.mark.parametrize("as_published", [False, True])
def test_every_search_round_trips_with_each_matcher(search, matcher, as_published):
    choice = {"search": search, "matcher": matcher, "as_published": as_published}
    round_trip(clips.natural(3, 35, 19), {"pursuit": choice, "qp": 26}, "classic")


@pytest.mark.parametrize("kbps", [12, 120])
def test_multi_block_is_never_under_one_block_however_many_atoms_a_frame_has(kbps):
    frames = clips.natural(12, 96, 64)
    one, multi = (
        encoded(frames, {"kbps": kbps, "pursuit.search": search}, "reference")
        for search in ("one-block", "multi-block")
    )
    assert multi.kbps == pytest.approx(one.kbps, rel=0.02)
    assert psnr(frames, multi.frames).pooled.all > psnr(frames, one.frames).pooled.all


def test_the_two_stage_vq_on_the_learned_dictionary_puts_nothing_in_the_stream():
    frames, search = clips.natural(5, 96, 64), {"kbps": 12, "pursuit.search": "multi-block"}
    direct = encoded(frames, search)
    fast = round_trip(frames, search | {"pursuit.matcher": "two-stage-vq"})
    assert parse(fast.stream)[0] == parse(direct.stream)[0]
    assert psnr(frames, fast.frames).mean.y > psnr(frames, direct.frames).mean.y - 0.3


def test_the_whole_chain_of_the_papers_comes_near_classic():
    frames = clips.natural(4, 64, 48)
    direct, chain = (round_trip(frames, {"qp": 28}, name) for name in ("classic", "classic-vq"))
    report = inspect(chain.stream)
    assert chain.stream != direct.stream and "klt" in report.tools and report.frames[1].atoms
    assert psnr(frames, chain.frames).mean.y > psnr(frames, direct.frames).mean.y - 0.4


@pytest.mark.parametrize(
    "overrides",
    [
        {"pursuit.matcher": "partial-distance"},
        {"pursuit.dictionary": "learned"},
        {"pursuit.entropy": "context"},
        {"pursuit.candidates": 1, "pursuit.eta": 1, "pursuit.persistent": False},
        {"pursuit.candidates": 1, "pursuit.eta": 1, "pursuit.as_published": True},
        {"qp": 0},
    ],
    ids=str,
)
def test_other_choices_round_trip(overrides):
    round_trip(clips.natural(2, 16, 8), {"qp": 20} | overrides, "classic")


@pytest.mark.parametrize(
    ("key", "value", "choice"),
    [
        ("pursuit.matcher", "two-stage-vq", "multi-block"),
        ("pursuit.vq_eigenfunctions", 20, "two-stage-vq"),
        ("intra.klt_order", "plain", "h264"),
    ],
)
def test_a_pair_that_cannot_work_is_named_with_the_valid_choices(key, value, choice):
    with pytest.raises(SettingsError, match=f"{key} = {value} cannot go with .*{choice}"):
        Settings.load(overrides={key: value, "qp": 30}).check_complete()
