"""Video over a simulated link: docs/links.md has the method and the figures."""

import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from atomvc import Frame, VideoInfo

PACKET_BYTES = 200


class Clip(NamedTuple):
    name: str
    info: VideoInfo
    frames: list[Frame]
    kbps: float

    def count(self, seconds: float) -> int:
        return round(seconds * self.info.fps)


def fates(loss: float, seed: str, burst: float = 0) -> Iterator[bool]:
    """Whether each packet arrives. Losses are independent, or come `burst` in a row on average."""
    chance, is_lost = random.Random(seed), False
    staying = 1 - 1 / burst if burst else loss
    starting = loss * (1 - staying) / (1 - loss)
    while True:
        is_lost = chance.random() < (staying if is_lost else starting)
        yield not is_lost


def surviving(packets: Iterable[bytes], fate: Iterator[bool]) -> list[bytes]:
    return [packet for packet in packets if next(fate)]


@dataclass
class Viewing:
    """What was sent and what was on the screen, at each frame's time."""

    clip: Clip
    sizes: list[int] = field(default_factory=list)
    decibels: list[float] = field(default_factory=list)
    screen: np.ndarray | float = 128.0

    def add(self, source: Frame, sent: Iterable[bytes], lumas: list[np.ndarray]) -> None:
        self.screen = lumas[-1] if lumas else self.screen
        error = np.square(source.y.astype(np.float32) - self.screen).mean()
        self.decibels.append(float(10 * np.log10(255**2 / max(error, 1e-3))))
        self.sizes.append(sum(map(len, sent)))

    @property
    def psnr(self) -> float:
        return float(np.mean(self.decibels))

    def kbps(self, start: int = 0, end: int | None = None) -> float:
        return float(np.mean(self.sizes[start:end]) * self.clip.info.fps / 125)

    @property
    def backlog(self) -> float:
        """The most seconds for which a link of the clip's rate would be busy."""
        drain, seconds = 1 / self.clip.info.fps, np.divide(self.sizes, 125 * self.clip.kbps)
        return max(accumulate(seconds, lambda level, more: max(level - drain, 0) + more))
