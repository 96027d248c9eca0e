import gc
import weakref

import numpy as np
import pytest

from atomvc import Frame, Settings
from atomvc.encoder.lookahead.costs import Costs
from atomvc.encoder.lookahead.grouping import Grouper
from atomvc.jit.crew import Crew
from tests.support import clips

SIZE = 96, 64


def groups_of(frames, longest=8, forced=(), **overrides):
    grouper = Grouper(Settings.load(overrides=overrides), longest, longest > 1, Crew())
    groups = [g for n, frame in enumerate(frames) for g in grouper.push(frame, n in forced)]
    return groups + grouper.flush()


def keys(groups):
    return [group.anchor.slot.number for group in groups if group.anchor.slot.key]


def still(count):
    return clips.natural(1, *SIZE) * count


@pytest.mark.parametrize("count", [1, 2, 9, 10, 23])
def test_every_frame_is_in_one_group_and_follows_what_it_refers_to(count):
    coded = []
    for frame in (frame for group in groups_of(still(count)) for frame in group.frames):
        assert set(frame.slot.neighbours) <= set(coded)
        coded.append(frame.slot.number)
    assert sorted(coded) == list(range(count))


def test_a_still_scene_fills_its_groups():
    assert [len(group.frames) for group in groups_of(still(20))] == [1, 8, 8, 3]


def test_fast_motion_shortens_groups():
    groups = groups_of(clips.pan(17, *SIZE), 16, **{"plan.scene_cuts": False})
    assert max(len(group.frames) for group in groups) <= 8


@pytest.mark.parametrize("longest", [1, 8])
def test_key_frames_come_at_the_interval_and_where_they_are_forced(longest):
    assert keys(groups_of(still(20), longest, forced=[9], keyint=6)) == [0, 6, 9, 15]


@pytest.mark.parametrize("longest", [1, 8])
@pytest.mark.parametrize("place", [1, 5, 8, 9, 13])
def test_a_cut_is_a_key_frame_wherever_it_falls(place, longest):
    frames = still(place) + clips.cuts(1, *SIZE) * (14 - place)
    assert keys(groups_of(frames, longest)) == [0, place]


@pytest.mark.parametrize("length", [1, 2])
@pytest.mark.parametrize("place", range(2, 11))
@pytest.mark.parametrize("kind", ["bright", "white", "other"])
def test_a_flash_is_neither_a_cut_nor_an_anchor(kind, place, length):
    frames = still(20)
    flash = {
        "bright": clips.grey(frames[0].y + 110.0),
        "white": clips.grey(np.full(SIZE[::-1], 255)),
        "other": clips.cuts(1, *SIZE)[0],
    }[kind]
    frames[place : place + length] = [flash] * length
    groups = groups_of(frames)
    assert keys(groups) == [0]
    assert not [group for group in groups if group.anchor.frame is flash]


@pytest.mark.parametrize("length", [1, 2])
def test_a_burst_of_light_is_no_cut_even_without_look_ahead(length):
    frames = still(5) + [clips.grey(still(1)[0].y + 110.0)] * length + still(4)
    assert keys(groups_of(frames, longest=1)) == [0]


def test_glitter_on_a_steady_scene_is_no_cut_and_gets_b_frames():
    scene, random = still(1)[0].y, np.random.default_rng(0)
    groups = groups_of([clips.grey(scene + random.normal(0, 12, scene.shape)) for _ in range(17)])
    assert keys(groups) == [0]
    assert len(groups) <= 5


@pytest.mark.parametrize("sources", [2, 3, 6])
def test_scenes_that_take_turns_keep_their_references(sources):
    assert keys(groups_of(clips.cuts(sources, *SIZE) * 4)) == [0]


def test_alternating_frames_are_each_predicted_from_the_last_of_their_kind():
    bright = still(1)[0]
    frames = [bright, clips.grey(bright.y / 2)] * 8
    planned = [frame for group in groups_of(frames) for frame in group.frames]
    assert all(frame.parents == [frame.slot.number - 2] for frame in planned[2:13])


def test_frames_that_have_left_are_freed_without_the_collector():
    grouper, watched = Grouper(Settings(), 16, True, Crew()), []
    gc.disable()
    try:
        for frame in clips.natural(80, *SIZE):
            watched.append(weakref.ref(luma := frame.y.copy()))
            grouper.push(Frame(luma, frame.u, frame.v))
        assert sum(each() is not None for each in watched[:50]) == 0
        assert watched[-1]() is not None
    finally:
        gc.enable()


@pytest.mark.parametrize(("usual", "expected"), [(0.1, [0, 3]), (0.7, [0])])
def test_a_frame_that_is_barely_new_is_no_cut_in_a_wild_scene(usual, expected, monkeypatch):
    frames = clips.cuts(5, *SIZE)
    monkeypatch.setattr(
        Costs, "novelty", lambda _, source, other: 0.92 if source.frame is frames[3] else usual
    )
    assert keys(groups_of(frames, longest=1)) == expected
