"""The papers' searches, on a board and through streams."""

import numpy as np
import pytest

from atomvc.core.picture import MARGIN
from atomvc.encoder.atoms.block_search import search
from atomvc.encoder.atoms.block_state import BLOCK, try_atom
from atomvc.encoder.atoms.direct import DirectMatcher
from atomvc.errors import SettingsError
from atomvc.settings import PursuitSettings, Settings
from tests.support import clips
from tests.support.block_states import all_products, planted, shelf_of
from tests.support.streams import round_trip

SEARCHES = ("one-block", "weighted", "multi-block", "exhaustive")


def atoms_by(shelf, board=None, **choices):
    return search(board or planted(shelf), shelf, PursuitSettings(**choices))


def test_the_exhaustive_search_takes_the_best_atom_of_the_frame_each_time():
    shelf = shelf_of("other")
    board = planted(shelf)
    for atom in atoms_by(shelf, search="exhaustive")[:6]:
        sizes = [np.abs(all_products(board, shelf, block)).max() for block in (*range(8), 12, 13)]
        block = 6 * atom["plane"] + 3 * (atom["y"] // BLOCK) + atom["x"] // BLOCK
        best = DirectMatcher(board, shelf).match(int(block), 1)
        assert abs(best["product"][0]) == pytest.approx(max(sizes), abs=1)
        assert try_atom(board, int(block), best, 0)


@pytest.mark.parametrize("kind", ["separable", "other"])
def test_with_every_block_and_long_lists_updating_is_the_exhaustive_search(kind):
    shelf = shelf_of(kind)
    exhaustive, updated = (
        atoms_by(shelf, planted(shelf, 64, 64, 20), search=name, eta=0, candidates=10_000)[:8]
        for name in ("exhaustive", "multi-block")
    )
    assert updated.tolist() == exhaustive.tolist()


def test_the_one_block_search_starts_in_the_block_with_most_energy():
    board = planted(shelf := shelf_of("separable"))
    block = board.energies.argmax()
    first = atoms_by(shelf, board, search="one-block")[0]
    assert 6 * first["plane"] + 3 * (first["y"] // BLOCK) + first["x"] // BLOCK == block


@pytest.mark.parametrize("persistent", [False, True])
@pytest.mark.parametrize("name", SEARCHES)
def test_a_search_takes_most_of_the_energy_and_only_where_it_counts(name, persistent):
    board = planted(shelf := shelf_of("separable"), persistent=persistent)
    for picture in board.counted, board.residual:
        picture[:, :, MARGIN : MARGIN + 8] = 0
    before = np.square(board.residual, dtype=float).sum()
    atoms = atoms_by(shelf, board, search=name)
    assert np.square(board.residual, dtype=float).sum() < before / 2
    assert (atoms["x"] >= 8).all() and not board.residual[board.counted == 0].any()


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("matcher", ["direct", "two-stage-vq"])
def test_every_search_round_trips_with_each_matcher(search, matcher):
    overrides = {"pursuit.search": search, "pursuit.matcher": matcher, "qp": 26}
    round_trip(clips.natural(3, 35, 19), overrides, "classic")


@pytest.mark.parametrize(
    "overrides",
    [
        {"pursuit.matcher": "partial-distance"},
        {"pursuit.dictionary": "learned"},
        {"pursuit.entropy": "context"},
        {"pursuit.candidates": 1, "pursuit.eta": 1, "pursuit.persistent": False},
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
