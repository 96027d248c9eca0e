"""A sender and a receiver with a link between them that a test can spoil."""

import random
from collections import deque
from contextlib import contextmanager
from fractions import Fraction

import numpy as np

from atomvc import Receiver, Sender, Settings, VideoInfo
from atomvc.host.frames import shown
from atomvc.link.recorder import Recorder
from tests.support import clips

FPS = 10
INFO = VideoInfo(48, 40, Fraction(FPS))
PACKETS_V1 = list(
    map(bytes.fromhex, (clips.ROOT / "tests/link/packets_v1.hex").read_text().split())
)


def settings(kbps=8, **others):
    return Settings.load("fast", overrides={"kbps": kbps, "buffer": 1, **others})


def lossy(share, seed=0):
    chance = random.Random(seed)
    return lambda packets: [packet for packet in packets if chance.random() >= share]


def dead(packets):
    return []


class Bottleneck:
    """A link of so many `kbps`, which queues up to `queue_bytes`, and drops what does not fit."""

    def __init__(self, kbps, queue_bytes=10_000, loss=0.02):
        self.kbps, self._queue_bytes, self._lose = kbps, queue_bytes, lossy(loss)
        self._queue, self._credit = deque(), 0

    def __call__(self, packets):
        self._credit, passed = self._credit + 125 * self.kbps / FPS, []
        for packet in packets:
            if sum(map(len, self._queue)) + len(packet) <= self._queue_bytes + self._credit:
                self._queue.append(packet)
        while self._queue and len(self._queue[0]) <= self._credit:
            passed.append(self._queue.popleft())
            self._credit -= len(passed[-1])
        self._credit *= bool(self._queue)
        return self._lose(passed)


class Link:
    """`forward` and `backward` turn the packets that are sent into those that arrive.

    Every picture that arrives is checked against the encoder's own.
    """

    def __init__(self, kbps=8, frames=None, delay=3, overrides=None, **options):
        self.forward = self.backward = list
        self.receiver, self.frames = (
            Receiver(secret=options.get("secret")),
            frames or clips.natural(98),
        )
        self.sent, self.shown, self.keys = [], {}, []  # the last two by the link's own time
        self._reports, self._truth = deque([b""] * delay), {}
        self._options = settings(kbps, **overrides or {}), options
        self.on_arrival = lambda arrival: None
        self.restart_sender()

    def restart_sender(self):
        self.sender = Sender(INFO, self._options[0], threads=1, **self._options[1])
        encode = self.sender._encoder.push

        def watched(frame, key):
            (encoded,) = encode(frame, key)
            pixels = shown(self.sender._encoder.sequence, encoded.frames[0].decoded).to_bytes()
            self._truth[self.sender.time, pixels] = self.time
            self.keys += [self.time] * encoded.unit.key
            return [encoded]

        self.sender._encoder.push = watched

    @property
    def time(self):
        return len(self.sent)

    def run(self, frames, key=False, skip=False):
        for _ in range(frames):
            for report in self.backward([self._reports.popleft()]):
                self.sender.feedback(report)
            frame = self.frames[self.time % len(self.frames)]
            self.sent.append(self.sender.skip() if skip else self.sender.push(frame, key=key))
            self.deliver(self.forward(self.sent[-1]))
            self._reports.append(self.receiver.feedback())
        return self

    def deliver(self, packets):
        for packet in packets:
            for arrival in self.receiver.receive(packet):
                self.on_arrival(arrival)
                picture = arrival.picture
                time = self._truth[picture.time, picture.frame.to_bytes()]
                assert time > max(self.shown, default=-1)
                self.shown[time] = self.time - 1 - time, picture.frame

    def prompt_share(self, start=0):
        """Of the frames from `start` on, those that were shown in their own time."""
        return np.mean([self.shown.get(t, [1])[0] == 0 for t in range(start, self.time)])

    def ages(self, start=0):
        """The seconds from a frame's time to the screen, for what is on it at each time."""
        arrivals = {time + delay: time for time, (delay, _) in self.shown.items()}
        newest = np.maximum.accumulate([arrivals.get(now, -1) for now in range(self.time)])
        return (np.arange(self.time) - newest)[start:] / FPS

    def psnr(self, start=0):
        """The mean, over the pictures from `start` on that were ever shown."""
        errors = [
            np.mean((frame.y - self.frames[time % len(self.frames)].y.astype(float)) ** 2)
            for time, (_, frame) in self.shown.items()
            if time >= start
        ]
        return float(np.mean(10 * np.log10(255**2 / np.array(errors))))

    def kbps(self, start=0, end=None):
        sizes = [sum(map(len, packets)) for packets in self.sent[start:end]]
        return np.mean(sizes) * FPS / 125

    def backlog(self, kbps):
        """The most seconds that bytes wait for a link of that rate."""
        waiting, most = 0.0, 0.0
        for packets in self.sent:
            waiting = max(waiting - 1 / FPS, 0) + sum(map(len, packets)) / (125 * kbps)
            most = max(most, waiting)
        return most


@contextmanager
def recorded(link, path):
    """Store what arrives, by the link's own clock."""
    recorder = Recorder(str(path))
    link.on_arrival = lambda arrival: recorder.add(arrival, link.time / FPS)
    yield
    recorder.hold_until(link.time / FPS, link.sender.time)
    recorder.close()
