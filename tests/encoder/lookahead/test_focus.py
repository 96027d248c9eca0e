from dataclasses import replace

import cv2
import numpy as np
import pytest

import atomvc
from atomvc.cli.main import run
from atomvc.video import ReadOptions, with_focus
from tests.support import clips
from tests.support.streams import encoded, round_trip

SIXTH = np.array([[0, 255, 0], [0, 0, 0]], np.uint8)


def focused(frames, focus):
    return [replace(frame, focus=focus) for frame in frames]


def psnr_of_the_sixth(frames, decoded):
    mask = SIXTH.repeat(32, 0).repeat(32, 1) > 0
    return atomvc.psnr([replace(frame, mask=mask) for frame in frames], decoded).mean.y


@pytest.mark.parametrize("low_delay", [False, True])
def test_a_sixth_of_the_picture_gains_two_decibels_at_the_same_size(low_delay):
    frames, settings = clips.natural(8, 96, 64), {"qp": None, "bytes": 1500, "low_delay": low_delay}
    plain = encoded(frames, settings, "fast").frames
    sharper = round_trip(focused(frames, SIXTH), settings, "fast").frames
    assert psnr_of_the_sixth(frames, sharper) > psnr_of_the_sixth(frames, plain) + 2


def test_an_even_map_changes_nothing():
    frames, even = clips.natural(3, 45, 37), np.full((300, 7), 200, np.uint8)
    assert encoded(focused(frames, even), {}, "fast").stream == encoded(frames, {}, "fast").stream


def test_it_acts_within_an_object_too():
    frames = clips.with_moving_disc(clips.natural(2))
    streams = [
        round_trip(each, {"shape.enabled": True}, "fast").stream
        for each in (frames, focused(frames, SIXTH))
    ]
    assert streams[0] != streams[1]


@pytest.mark.parametrize("focus", [np.zeros((4, 4)), np.zeros((0, 4), np.uint8), "face.png"])
def test_a_map_must_be_a_grey_picture(focus):
    with pytest.raises(atomvc.VideoError, match="focus"):
        focused(clips.natural(1), focus)


def test_a_picture_of_any_size_serves_every_frame(save, tmp_path, caplog):
    source, picture = save("in.y4m", clips.natural(6)), tmp_path / "focus.png"
    cv2.imwrite(str(picture), SIXTH.repeat(101, 0).repeat(67, 1))
    frames = list(with_focus(atomvc.read_video(source), picture))
    assert [frame.focus[10, [4, 24, 44]].tolist() for frame in frames] == [[0, 255, 0]] * 6
    line = ["encode", str(source), "--qp", "30", "--preset", "fast", "--seek", "2", "-o"]
    assert run([*line, str(tmp_path / "a.atv"), "--focus", str(picture), "--quiet"]) == 0
    video = with_focus(atomvc.read_video(source, seek=2), picture)
    expected = atomvc.encode(video, atomvc.Settings.load("fast", overrides={"qp": 30}))
    assert ((tmp_path / "a.atv").read_bytes(), caplog.text) == (expected, "")


def test_a_video_follows_the_frames_that_are_kept_and_its_last_is_held(save, caplog):
    maps = [clips.flat(level, 1, 8, 8)[0] for level in range(4)]
    path = save("focus.y4m", maps, full_range=True)
    video = atomvc.read_video(save("in.y4m", clips.natural(6)), seek=1, step=2)
    frames = with_focus(video, path, ReadOptions(seek=1, step=2))
    assert [frame.focus[0, 0] for frame in frames] == [1, 3, 3]
    assert "ends after 4 frames" in caplog.text
    assert "moves no bits" in caplog.text
