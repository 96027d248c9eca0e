"""Cameras, and pipes that stay open."""

import os
import threading
from contextlib import contextmanager

import av
import pytest

from atomvc import SettingsError, VideoError, read_video
from atomvc.video import ReadOptions
from atomvc.video.reading import open_video
from atomvc.video.reading.ffmpeg import camera, packets
from tests.support import clips, files

LIVE = ReadOptions(low_delay=True)
FRAGMENTS = {"movflags": "empty_moov+frag_every_frame"}


@contextmanager
def open_pipe(data):
    """The name of a pipe that gives `data`, and that ends only with the block."""
    if os.name != "posix":
        pytest.skip("needs names for pipes")
    reading, writing = os.pipe()
    feeder = threading.Thread(target=os.write, args=(writing, data), daemon=True)
    feeder.start()
    closer = threading.Timer(60, os.close, [writing])  # A reader that waits for the end fails.
    closer.start()
    try:
        yield f"/dev/fd/{reading}"
        assert closer.is_alive()
        os.close(writing)
    finally:
        closer.cancel()
        os.close(reading)


@pytest.mark.parametrize(
    ("container", "muxing"), [("mpegts", None), ("matroska", None), ("mp4", FRAGMENTS)]
)
def test_two_seconds_on_an_open_pipe_are_enough_to_give_timed_pictures(container, muxing):
    options = {"tune": "zerolatency"}
    images = [frame.to_bgr() for frame in clips.natural(20)]
    data = files.recording(container, images, options=options, muxing=muxing)
    with open_pipe(data) as path, open_video(path, LIVE) as video:
        frames = [next(video) for _ in range(15)]
    assert video.info.fps == 10
    assert [frame.time - frames[0].time for frame in frames] == pytest.approx(
        [number / 10 for number in range(15)]
    )


def test_a_given_rate_scales_the_times_of_a_pipe_and_a_file_has_none(save, pipe):
    data = files.recording("matroska", files.numbered(3))
    assert [frame.time for frame in read_video(pipe(data), fps=20)] == pytest.approx([0, 0.05, 0.1])
    assert {frame.time for frame in read_video(save("a.mkv", data))} == {None}


@pytest.mark.parametrize("name", ["MP4", "GIF", "WebP"])
def test_a_format_that_must_be_read_to_its_end_is_named_to_whoever_is_waiting(pipe, notices, name):
    images = files.numbered(3)
    if name == "MP4":
        data = files.recording("mp4", images)
    else:
        data = files.animation(f".{name.lower()}", images, [100] * 3)
    assert len(list(read_video(pipe(data, "patient")))) == 3
    assert "pipe is closed" not in notices.text
    assert len(list(open_video(pipe(data), LIVE))) == 3
    assert f"this {name} gives no picture until the pipe is closed" in notices.text


def test_a_camera_s_frames_carry_its_times_and_its_gaps_are_filled():
    source = "testsrc=s=32x24:r=10:d=1,select='lt(n,3)+not(mod(n,3))'"
    times = [frame.time for frame in camera.read_camera(source, "lavfi", LIVE)]
    assert times == pytest.approx([0, 0.1, 0.2, 0.3, 0.3, 0.3, 0.6, 0.6, 0.6, 0.9])


def test_a_camera_s_clock_may_be_set_while_it_runs():
    source = "testsrc=s=32x24:r=10:d=1,setpts='PTS+gt(N,4)*1e9'"
    assert len(list(camera.read_camera(source, "lavfi", LIVE))) == 10


def test_a_driver_goes_by_any_of_its_names(tmp_path):
    listed = [name for name in av.formats_available if "v4l2" in name]
    for driver in listed[0].split(",") if listed else ["lavfi"]:
        with pytest.raises(VideoError, match=r"cannot open the camera .*video9: \w"):
            camera.read_camera(str(tmp_path / "video9"), driver, LIVE)
    with pytest.raises(SettingsError, match="no camera driver"):
        camera.read_camera("0", "pinhole", LIVE)


@pytest.mark.parametrize("damaged", [0, 3])
def test_a_camera_goes_on_after_a_damaged_picture(save, notices, damaged):
    """A file of JPEGs stands in for the device."""
    pictures = [files.picture(".jpg", image) for image in files.numbered(6)]
    pictures[damaged] = b"\xff\xd8\xff\xdb\0\x04\xff\x00" + bytes(50) + b"\xff\xd9"
    video = camera.read_camera(str(save("device", b"".join(pictures))), "mjpeg", LIVE)
    assert files.numbers_of(video) == ([0, 1, 2, 2, 4, 5] if damaged else [1, 2, 3, 4, 5])
    assert "WARNING" in notices.text


def test_a_driver_may_say_that_it_has_nothing_yet_or_give_an_empty_packet(monkeypatch):
    class Impatient:
        def __init__(self, track):
            self._packets = track.container.demux(track)

        def demux(self, track):
            yield av.Packet()
            if (packet := next(self._packets)).size:
                yield packet
                raise av.BlockingIOError(11, "Resource temporarily unavailable")

    monkeypatch.setattr(packets, "_container_of", Impatient)
    assert len(list(camera.read_camera("testsrc=s=32x24:r=10:d=1", "lavfi", LIVE))) == 10
