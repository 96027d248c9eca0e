"""The bytes of a stream do not depend on the threads that made it."""

import pytest

from atomvc import Receiver, Sender, Settings, VideoInfo
from atomvc.encoder import desk
from tests.support import clips
from tests.support.streams import FPS, encoded, pixels

# It has three rows of roots that can overlap in time, and three stripes of atoms.
SIZE = 208, 136


@pytest.mark.parametrize(
    ("preset", "overrides"),
    [
        ("medium", {}),
        ("medium", {"kbps": 60}),
        ("fast", {"kbps": 100, "low_delay": True}),
        ("medium", {"kbps": 20, "low_delay": True, "buffer": 0.2}),  # Some frames are tried again.
        ("fast", {"bytes": 6000}),
        ("fast", {"kbps": 100, "scalable": True}),
        ("fast", {"residual.patches": 4, "residual.rounds": 2}),
        ("fast", {"motion.block_tree": False, "intra.modes": "h264"}),
    ],
    ids=str,
)
def test_any_number_of_threads_gives_the_same_bytes(monkeypatch, preset, overrides):
    monkeypatch.setattr(desk, "_ROWS_PER_HELPER", 1)
    frames = clips.zoom(9, *SIZE)
    streams = {encoded(frames, overrides, preset, threads=count).stream for count in (1, 2, 5)}
    assert len(streams) == 1


def test_nor_do_they_in_a_picture_whose_look_ahead_is_shared():
    frames = clips.zoom(5, 320, 208)
    assert len({encoded(frames, {}, "fast", threads=count).stream for count in (1, 3)}) == 1


def test_a_sender_gives_the_same_pictures_with_any_number():
    def received(threads):
        settings = Settings.load("fast", overrides={"kbps": 100})
        sender, receiver = Sender(VideoInfo(*SIZE, FPS), settings, threads=threads), Receiver()
        packets = [packet for frame in clips.zoom(5, *SIZE) for packet in sender.push(frame)]
        return [frame for packet in packets for frame in receiver.push(packet)]

    assert pixels(alone := received(1)) == pixels(received(2))
    assert alone
