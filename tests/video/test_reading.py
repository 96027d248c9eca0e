from fractions import Fraction

import numpy as np
import pytest

from atomvc.errors import SettingsError, VideoError
from atomvc.frame import Frame
from atomvc.video import ReadOptions, read_video
from atomvc.video.reading.masks import mask_picture, with_masks
from tests import golden


@pytest.mark.parametrize(
    ("options", "kept"),
    [
        ({"step": 3}, [0, 3, 6, 9]),
        ({"seek": 2, "step": 4}, [2, 6]),
        ({"seek": 1, "step": 2, "frames": 3}, [1, 3, 5]),
        ({"seek": 9, "frames": 100}, [9]),
    ],
)
@pytest.mark.parametrize("name", ["in.y4m", "in_16x12.yuv"])
def test_frames_are_skipped_then_stepped_then_counted(noise, save, name, options, kept):
    frames = noise(10)
    video = read_video(save(name, frames), **options)
    assert (video.info.frame_count, video.info.fps * options.get("step", 1)) == (len(kept), 30)
    assert [frame.to_bytes() for frame in video] == [frames[index].to_bytes() for index in kept]


def test_seeking_past_the_end_gives_the_length(noise, save, pipe):
    path = save("in.y4m", noise(3))
    for source in path, pipe(path.read_bytes()):
        with pytest.raises(VideoError, match=r"--seek 3 is past the end .* 3 frames"):
            list(read_video(source, seek=3))


@pytest.mark.parametrize(
    ("given", "rate"),
    [("29.97", "30000/1001"), (23.976, "24000/1001"), ("30000/1001",) * 2, (12.5, "25/2")],
)
def test_frame_rates_are_read_as_people_write_them(given, rate):
    assert ReadOptions.parse(fps=given).fps == Fraction(rate)


@pytest.mark.parametrize(
    "options",
    [
        *({"fps": fps} for fps in ("0", "-1", "nan", "inf", "1/0", "fast")),
        *({"size": size} for size in ("176", "0x4", "hd", (1, 2, 3))),
        {"resize": "5000x16"},
        {"seek": -1},
        {"step": 0},
        {"frames": 0},
    ],
)
def test_a_bad_option_is_a_usage_error(options):
    with pytest.raises(SettingsError):
        read_video("never opened", **options)


def test_resizing_keeps_the_shape_on_screen(noise, save):
    video = read_video(save("in.y4m", noise(1, 32, 18)), resize="11x19")
    assert video.info.aspect * 11 / 19 == Fraction(32, 18)
    assert next(video).y.shape == (19, 11)
    video.close()


def test_a_picture_past_the_limit_can_be_scaled_down(noise, save):
    (frame,) = read_video(save("tall.y4m", noise(1, 4, 3840)), resize=(2, 16))
    assert frame.y.std() < 10


def test_what_is_not_video_gets_one_clear_message(save, tmp_path):
    for path, message in [
        (tmp_path / "missing.y4m", "cannot read .*missing.y4m"),
        (tmp_path, "is a folder"),
        (save("empty.yuv", b""), "is empty"),
        (save("notes.txt", b"some notes\n" * 100), "no known video format"),
        (save("cut.mp4", b"\0\0\0\x18ftypisom" + bytes(100)), "damaged or incomplete"),
        (tmp_path / "%03d.png", "no file matches"),
    ]:
        with pytest.raises(VideoError, match=message):
            read_video(path)


def shapes(frames):
    return [mask_picture(Frame(*frame.planes, mask=frame.y > 128)) for frame in frames]


@pytest.mark.parametrize("name", ["mask.y4m", "mask.yuv", "mask%d.png"])
def test_masks_follow_the_frames_that_are_kept(noise, save, name):
    frames = noise(5)
    video = read_video(save("in.y4m", frames), step=2)
    masked = with_masks(video, save(name, shapes(frames), full_range=True), ReadOptions(step=2))
    for frame, source in zip(masked, frames[::2], strict=True):
        assert np.array_equal(frame.mask, source.y > 128)


def test_a_mask_of_another_size_or_length_is_refused(noise, save, pipe):
    video = save("in.y4m", noise(3))
    for mask, message in [
        (save("small.y4m", noise(3, 8, 8)), "is 8x8 but the video is 16x12"),
        (save("short.y4m", noise(2)), "has 2 frames but the video has 3"),
        (pipe(save("long.y4m", noise(4)).read_bytes()), "the video ends after 3 frames"),
    ]:
        with pytest.raises(VideoError, match=message):
            list(with_masks(read_video(video), mask, ReadOptions()))


def test_a_stream_is_read_like_any_video(read_either_way):
    stream = golden.streams()["v2/fast"]
    assert golden.checksum(read_either_way(stream)) == golden.expected_checksums()["v2/fast"]
