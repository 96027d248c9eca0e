"""Recordings that must outlive an accident, and readers that stall."""

import errno
import os
import threading
from fractions import Fraction

import av
import pytest

from atomvc import OutputError, VideoInfo, read_video
from atomvc.process import stopping
from atomvc.video import VideoWriter
from atomvc.video.writing import drafts, pipes
from tests.support import clips

NAMES = ["a.mp4", "a.mov", "a.mkv", "a.y4m"]


@pytest.mark.parametrize("fps", [2, 10, 30])
@pytest.mark.parametrize("name", NAMES)
def test_all_but_the_last_second_or_so_can_be_played_at_any_moment(tmp_path, save, name, fps):
    with VideoWriter(tmp_path / name, VideoInfo(48, 40, Fraction(fps)), live=True) as writer:
        for count, frame in enumerate(clips.natural(4 * fps), 1):
            writer.write(frame)
            if count >= 2 * fps and count % (fps // 2) == 0:
                left = save("left", (tmp_path / name).read_bytes())
                assert count - 1.5 * fps <= len(list(read_video(left))) <= count


@pytest.mark.parametrize("name", NAMES[:3])
def test_a_recording_that_ends_well_states_its_length(tmp_path, name):
    with VideoWriter(tmp_path / name, VideoInfo(48, 40, Fraction(10)), live=True) as writer:
        for frame in clips.natural(23):
            writer.write(frame)
    with av.open(str(tmp_path / name)) as container:
        assert container.duration / av.time_base == pytest.approx(2.3)
    assert len(list(read_video(tmp_path / name))) == 23


@pytest.mark.parametrize("name", NAMES)
def test_a_full_disk_leaves_what_was_recorded(tmp_path, name):
    """A limit on the size of files stands in for it. Python ignores the signal that comes too."""
    resource = pytest.importorskip("resource")
    frames, limits = clips.noise(200, 48, 40), resource.getrlimit(resource.RLIMIT_FSIZE)
    writer = VideoWriter(tmp_path / name, VideoInfo(48, 40, Fraction(10)), live=True)
    resource.setrlimit(resource.RLIMIT_FSIZE, (150_000, limits[1]))
    try:
        with pytest.raises(OutputError, match=os.strerror(errno.EFBIG)), writer:
            for frame in frames:
                writer.write(frame)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert len(list(read_video(tmp_path / name))) >= writer.frame_count - 15 > 10


def test_a_live_file_reaches_the_disk_every_second(tmp_path, monkeypatch):
    now, synced = [0.0], []
    monkeypatch.setattr(drafts, "time", type("Clock", (), {"monotonic": lambda: now[0]}))
    monkeypatch.setattr(os, "fsync", lambda _: synced.append(now[0]))
    with VideoWriter(tmp_path / "a.y4m", VideoInfo(48, 40, Fraction(4)), live=True) as writer:
        for number, frame in enumerate(clips.natural(11)):
            now[0] = number / 4
            writer.write(frame)
    assert synced == [0, 1, 2, 2.5]


def test_a_pipe_that_nobody_reads_is_given_up_only_once_the_program_is_stopping(monkeypatch):
    monkeypatch.setattr(pipes, "_PATIENCE", 0)
    reading, writing = os.pipe()
    writer, data = pipes.PipeWriter(os.fdopen(writing, "wb", 0)), bytes(1 << 21)
    with os.fdopen(reading, "rb") as reader:
        threading.Timer(0.3, reader.read, [len(data)]).start()
        writer.write(data)
        stopping.set()
        try:
            with pytest.raises(KeyboardInterrupt):
                writer.write(data)
            writer.write(b"nothing waits from then on")
            writer.keep()
        finally:
            stopping.clear()
