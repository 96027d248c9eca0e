"""python -m benchmarks.links.capacity CLIP --kbps K: a sender on links whose capacity changes."""

import random
from collections import deque
from dataclasses import dataclass, field, replace
from itertools import cycle, islice
from pathlib import Path

import click
import numpy as np
from matplotlib.figure import Figure

from atomvc import Receiver, Sender, Settings, read_video
from atomvc.tools.tabular import markdown
from benchmarks.links import Clip, Viewing, fates, surviving

SECONDS = 60
SHARES = {0: 1.0, 10: 0.35, 22: 0.9, 34: 0.5, 42: 0.15, 50: 0.7}  # of the rate, from each second on


@dataclass(frozen=True)
class Route:
    """What lies between the two ends. Times are seconds."""

    queue: float = 2.0  # at the highest rate
    round_trip: float = 0.3  # all of it on the way back, so that ages show the queue alone
    loss: float = 0.02
    jitter: float = 0.0


ROUTES = {
    "A queue of 2 s, a round trip of 0.3 s, 2% loss": Route(),
    "A queue of 20 s": Route(queue=20),
    "A queue of 0.05 s": Route(queue=0.05),
    "A round trip of 1 s": Route(round_trip=1),
    "A round trip of 3 s": Route(round_trip=3),
    "10% loss": Route(loss=0.1),
    "Jitter of 0.2 s": Route(jitter=0.2),
}


class Bottleneck:
    """A queue that drops what does not fit, then a link of the present capacity, then jitter."""

    def __init__(self, clip: Clip, route: Route) -> None:
        self.carried = 0
        self._most_queued, self._most_late = 125 * clip.kbps * route.queue, clip.count(route.jitter)
        self._queue, self._on_the_way = deque[bytes](), deque[tuple[int, bytes]]()
        self._credit, self._chance = 0.0, random.Random(0)

    def carry(self, packets: list[bytes], room: float, tick: int) -> list[bytes]:
        self._credit += room
        for packet in packets:
            if sum(map(len, self._queue)) + len(packet) <= self._most_queued + self._credit:
                self._queue.append(packet)
        while self._queue and len(self._queue[0]) <= self._credit:
            packet = self._queue.popleft()
            self._credit, self.carried = self._credit - len(packet), self.carried + len(packet)
            self._on_the_way.append((tick + self._chance.randint(0, self._most_late), packet))
        self._credit *= bool(self._queue)
        arrived = []
        while self._on_the_way and self._on_the_way[0][0] <= tick:
            arrived.append(self._on_the_way.popleft()[1])
        return arrived


@dataclass
class Run:
    """At each frame's time."""

    viewing: Viewing
    capacities: list[float] = field(default_factory=list)
    ages: list[float] = field(default_factory=list)
    used: float = 0.0  # the share of the capacity

    def cells(self) -> list[str]:
        age = np.percentile(self.ages, 95)
        return [f"{self.viewing.psnr:.1f}", f"{age:.1f}", f"{self.used:.0%}"]


def run(clip: Clip, route: Route, follows: bool) -> Run:
    settings = Settings.load("fast", overrides={"kbps": clip.kbps})
    sender = Sender(clip.info, settings, min_kbps=None if follows else clip.kbps, threads=1)
    receiver, link, fps = Receiver(), Bottleneck(clip, route), float(clip.info.fps)
    reports = deque([b""] * clip.count(route.round_trip))
    forward, back = (fates(route.loss, way) for way in ("forward", "back"))
    result, shown = Run(Viewing(clip)), -1
    for tick, frame in enumerate(islice(cycle(clip.frames), clip.count(SECONDS))):
        capacity = clip.kbps * SHARES[max(start for start in SHARES if start <= tick / fps)]
        for report in surviving([reports.popleft()], back):
            sender.feedback(report)
        sent = sender.push(frame)
        arrived = surviving(link.carry(sent, 125 * capacity / fps, tick), forward)
        pictures = [picture for packet in arrived for picture in receiver.push_timed(packet)]
        reports.append(receiver.feedback())
        shown = pictures[-1].time if pictures else shown
        result.viewing.add(frame, sent, [picture.frame.y for picture in pictures])
        result.capacities.append(capacity)
        result.ages.append((tick - shown) / fps)
    result.used = link.carried / (125 * sum(result.capacities) / fps)
    return result


def draw(following: Run, fixed: Run, path: Path) -> None:
    clip = following.viewing.clip
    seconds, window = np.arange(len(following.ages)) / float(clip.info.fps), clip.count(1)
    sent = np.convolve(following.viewing.sizes, np.ones(window))[: len(seconds)] / 125
    figure = Figure((6.4, 4.2), 100, layout="constrained")
    rates, ages = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    rates.fill_between(seconds, following.capacities, step="post", color="0.85", label="capacity")
    rates.plot(seconds, sent, label="sent in the last second")
    rates.set(ylabel="kbps", ylim=(0, 1.6 * clip.kbps))
    ages.plot(seconds, following.ages, label="following the link")
    ages.plot(seconds, fixed.ages, label="at a fixed rate")
    ages.set(xlabel="seconds", ylabel="age of the picture, s", xlim=(0, SECONDS))
    ages.set_yscale("symlog", linthresh=1)
    ages.set_yticks([0, 1, 10], ["0", "1", "10"])
    ages.set_ylim(0, 150)
    for axes in rates, ages:
        axes.grid(alpha=0.3)
        axes.legend(loc="upper right", ncols=2, frameon=False)
    figure.savefig(path)


@click.command()
@click.argument("video", type=click.Path(exists=True, path_type=Path))
@click.option("--kbps", required=True, type=float)
@click.option("-o", "--output", default="benchmarks/links", type=click.Path(path_type=Path))
def main(video: Path, kbps: float, output: Path) -> None:
    source = read_video(video)
    frames = list(source)
    clip = Clip(video.stem, replace(source.info, frame_count=None), frames + frames[::-1], kbps)
    runs = {name: run(clip, route, follows=True) for name, route in ROUTES.items()}
    fixed = run(clip, Route(), follows=False)
    rows = [[name, *each.cells()] for name, each in runs.items()]
    rows.append(["The first, at a fixed rate", *fixed.cells()])
    click.echo(markdown([["Link", "PSNR, dB", "Age, s", "Capacity used"], *rows]))
    output.mkdir(parents=True, exist_ok=True)
    draw(next(iter(runs.values())), fixed, output / "capacity.png")


if __name__ == "__main__":
    main()
