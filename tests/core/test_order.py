"""The order of a unit's frames, and the pictures that each may refer to."""

from types import SimpleNamespace

import pytest

from atomvc.bitstream.container import MAX_UNIT_FRAMES
from atomvc.core.dpb import after_unit, choose
from atomvc.core.order import Slot, layers


def numbers(references):
    return [reference.slot.number for reference in references]


def kept_after(counts, long_term=lambda slot: slot.layer == 0):
    """The pictures that are kept after a key frame and units of these lengths."""
    kept, first = (), 0
    for count in (1, *counts):
        slots = [slot for layer in layers(first, count, not first) for slot in layer]
        kept = (
            *after_unit(kept),
            *(SimpleNamespace(slot=s, long_term=long_term(s)) for s in slots),
        )
        first += count
    return kept


def test_a_unit_is_coded_from_its_last_frame_by_midpoints():
    order = [[slot.number for slot in layer] for layer in layers(1, 8, False)]
    assert order == [[8], [4], [2, 6], [1, 3, 5, 7]]


@pytest.mark.parametrize("key", [False, True])
def test_every_frame_comes_once_and_after_the_layers_of_its_neighbours(key):
    for count in range(1, MAX_UNIT_FRAMES + 1):
        done = [] if key else [9]
        for layer in layers(10, count, key):
            for slot in layer:
                assert slot.key == (key and slot.number == 10)
                assert set(slot.neighbours) <= set(done)
            done += [slot.number for slot in layer]
        assert sorted(done) == list(range(9 + key, 10 + count))


def test_references_are_the_neighbours_and_then_the_nearest():
    assert numbers(choose(kept_after([8]), Slot(5, 3, 4, 6), 5)) == [4, 6, 2, 8, 0]


def test_the_frames_of_a_layer_do_not_change_each_others_references():
    """The encoder searches them side by side, and the decoder reads them in turn."""
    for count in range(1, MAX_UNIT_FRAMES + 1):
        kept = after_unit(kept_after([8, 3]))
        for layer in layers(12, count, False):
            before_layer = kept
            for slot in layer:
                assert numbers(choose(kept, slot, 5)) == numbers(choose(before_layer, slot, 5))
                kept += (SimpleNamespace(slot=slot, long_term=False),)


def test_two_recent_and_three_lasting_pictures_outlive_their_unit():
    kept = kept_after([1] * 22, lambda slot: slot.number % 4 == 0)
    assert numbers(after_unit(kept)) == [22, 21, 20, 16, 12]
