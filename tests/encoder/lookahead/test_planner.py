import numpy as np
import pytest

from atomvc import Settings, VideoInfo
from atomvc.encoder.lookahead.planner import Planner
from tests.support import clips
from tests.support.streams import FPS

SIZE = 64, 48


def planned(frames, **overrides):
    """The planner with all the frames in view, and those by number."""
    planner = Planner(VideoInfo(*SIZE, FPS), Settings.load(overrides=overrides))
    for frame in frames:
        planner.push(frame)
    planner.flush()
    planner.weigh(36)
    return planner, {frame.slot.number: frame for frame in planner.in_view()}


def test_the_key_frame_of_a_still_scene_counts_for_nearly_all_its_frames():
    _, frames = planned(clips.natural(1, *SIZE) * 17, tune="psnr")
    assert frames[0].importance.mean() / frames[1].importance.mean() == pytest.approx(17, rel=0.2)


def test_a_frame_that_predicts_nothing_counts_only_for_itself():
    _, frames = planned(clips.noise(9, *SIZE), **{"plan.scene_cuts": False})
    assert frames[0].importance.mean() < 1.3 * frames[1].importance.mean()


def test_what_stays_matters_more_than_what_changes():
    luma = clips.natural(1, *SIZE)[0].y
    frames = [clips.grey(np.hstack([luma[:, :32], n.y])) for n in clips.noise(9, 32, SIZE[1])]
    importance = planned(frames, **{"plan.scene_cuts": False})[1][0].importance
    assert importance[:, :3].mean() > 4 * importance[:, -3:].mean()


def test_the_look_ahead_follows_motion():
    luma = clips.natural(1, 96, SIZE[1])[0].y
    _, frames = planned([clips.grey(luma[:, shift:][:, : SIZE[0]]) for shift in (0, 5)])
    assert tuple(np.median(frames[1].vectors[0], axis=(0, 1))) == (5 * 8, 0)
    assert np.median(frames[1].errors) < 0.5


def test_a_group_is_ready_only_when_enough_frames_have_followed_it():
    settings = Settings.load(overrides={"plan.group": 4, "plan.lookahead": 9})
    planner, ready = Planner(VideoInfo(*SIZE, FPS), settings), []
    for frame in clips.natural(1, *SIZE) * 12:
        planner.push(frame)
        ready.append(bool(planner.ready_groups()))
    assert ready == [False] * 10 + [True] * 2


def noisy_scene(count):
    clean, random = clips.natural(1, *SIZE)[0].y, np.random.default_rng(0)
    return clean, [clips.grey(clean + random.normal(0, 3, clean.shape)) for _ in range(count)]


def test_the_temporal_filter_takes_noise_out_of_an_anchor_but_leaves_a_leaf_alone():
    clean, noisy = noisy_scene(17)
    planner, frames = planned(noisy)
    planner.filter(36)
    assert np.std(frames[8].filtered.y.astype(int) - clean) < 2.25
    assert frames[1].filtered is None


def test_the_temporal_filter_can_be_turned_off():
    planner, frames = planned(noisy_scene(9)[1], **{"plan.temporal_filter": 0})
    planner.filter(36)
    assert not any(frame.filtered for frame in frames.values())


def test_the_last_anchor_in_view_is_filtered_again_when_its_heirs_have_come():
    _, noisy = noisy_scene(41)
    overrides = {"plan.group": 8, "plan.lookahead": 16}
    planner = Planner(VideoInfo(*SIZE, FPS), Settings.load(overrides=overrides))
    seen = []
    for part in noisy[:20], noisy[20:]:
        for frame in part:
            planner.push(frame)
        planner.filter(36)
        seen.append({frame.slot.number: frame.filtered for frame in planner.in_view()})
    assert seen[1][8] is seen[0][8]
    assert not np.array_equal(seen[1][16].y, seen[0][16].y)


def test_only_the_tune_for_psnr_counts_a_clean_scene_for_more_than_a_rough_one():
    frames = clips.flat(90, 5, *SIZE) + clips.noise(5, *SIZE)

    def ratio(tune):
        found = planned(frames, tune=tune)[1]
        return found[1].importance.mean() / found[6].importance.mean()

    assert ratio("balanced") == pytest.approx(1)
    assert ratio("psnr") > 2
