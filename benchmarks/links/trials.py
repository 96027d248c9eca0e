"""What is measured of atomvc, on one clip."""

import tracemalloc
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle, islice

import numpy as np

from atomvc import Encoder, Frame, Receiver, Sender, Settings
from atomvc.frame.scaling import resize_frame
from benchmarks.links import PACKET_BYTES, Clip, Viewing, fates, surviving

GROWTH_FRAMES = 400

_REPORT_DELAY = 3  # frames
_JOIN_SECONDS, _JOIN_SPACING = 5, 2.7
_GROWTH_SIZE = 48, 40  # Tracing memory is slow, and only pictures take less of it at this size.


class Link:
    """Packets arrive at once or never, and reports three frames late or never."""

    def __init__(
        self, clip: Clip, two_way: bool, loss: float, burst: float = 0, secret: bytes | None = None
    ) -> None:
        self.sender = Sender(
            clip.info, _settings(clip), PACKET_BYTES, two_way, loss, secret=secret, threads=1
        )
        self._receiver, self._reports = Receiver(secret=secret), deque([b""] * _REPORT_DELAY)
        self._forward, self._back = (fates(loss, f"{clip.name} {way}", burst) for way in "fb")
        self.arrived: list[bytes] = []  # of the last frame's packets

    def carry(self, frame: Frame) -> tuple[list[bytes], list[np.ndarray]]:
        """The packets that were sent, and the luma of the pictures that came of them."""
        for report in surviving([self._reports.popleft()], self._back):
            self.sender.feedback(report)
        sent = self.sender.push(frame)
        self.arrived = surviving(sent, self._forward)
        lumas = _lumas(self._receiver, self.arrived)
        self._reports.append(self._receiver.feedback())
        return sent, lumas


def plain(clip: Clip) -> Viewing:
    """A low-delay stream, with no link."""
    encoder, viewing = Encoder(clip.info, _settings(clip), threads=1), Viewing(clip)
    for frame in clip.frames:
        for packet in encoder.push(frame):
            viewing.add(frame, [packet.data], [packet.frames[0].y])
    return viewing


def over(link: Link, clip: Clip) -> tuple[Viewing, list[list[bytes]]]:
    """With the packets that arrived at each frame's time."""
    viewing, arrivals = Viewing(clip), []
    for frame in clip.frames:
        viewing.add(frame, *link.carry(frame))
        arrivals.append(link.arrived)
    return viewing, arrivals


def late_joins(whole: Viewing, arrivals: list[list[bytes]]) -> Iterator[float]:
    """The dB that receivers which start late are behind, in their sixth second."""
    clip = whole.clip
    wait, length = clip.count(_JOIN_SECONDS), clip.count(_JOIN_SECONDS + 1)
    for start in range(1, len(arrivals) - length + 1, clip.count(_JOIN_SPACING)):
        receiver, late = Receiver(), Viewing(clip)
        for time in range(start, start + length):
            late.add(clip.frames[time], [], _lumas(receiver, arrivals[time]))
        yield np.mean(whole.decibels[start + wait : start + length]) - np.mean(late.decibels[wait:])


def rate_changes(clip: Clip, two_way: bool, loss: float) -> Iterator[float]:
    """From 2 to 6 s after a rise by 8 times and after the fall back, the share of the rate sent."""
    low = clip._replace(kbps=clip.kbps / 2)
    link, viewing = Link(low, two_way, loss), Viewing(low)
    for kbps, seconds in (low.kbps, 3), (8 * low.kbps, 6), (low.kbps, 6):
        link.sender.kbps, start = kbps, len(viewing.sizes)
        for time in range(start, start + clip.count(seconds)):
            frame = clip.frames[time % len(clip.frames)]
            viewing.add(frame, *link.carry(frame))
        if start:
            yield viewing.kbps(start + clip.count(2)) / kbps


def growth(clip: Clip, loss: float, times: int = 10) -> list[int]:
    """The bytes of memory that both ends hold, each time that GROWTH_FRAMES have gone by."""
    width, height = _GROWTH_SIZE
    frames = [
        resize_frame(frame, _GROWTH_SIZE) for frame in islice(cycle(clip.frames), GROWTH_FRAMES)
    ]
    link = Link(clip._replace(info=replace(clip.info, width=width, height=height)), True, loss)
    for frame in frames[:2]:  # These load the kernels and the tables.
        link.carry(frame)
    held = []
    tracemalloc.start()
    for _ in range(times):
        deque(map(link.carry, frames), maxlen=0)
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    return held


def _settings(clip: Clip) -> Settings:
    return Settings.load("fast", overrides={"kbps": clip.kbps, "low_delay": True, "buffer": 1})


def _lumas(receiver: Receiver, packets: list[bytes]) -> list[np.ndarray]:
    return [frame.y for packet in packets for frame in receiver.push(packet)]
