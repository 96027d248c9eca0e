"""The multiple blocks search against the one-block searches and the exhaustive one."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from atomvc import Frame, Settings, VideoInfo, decode, psnr, read_video
from atomvc.encoder.frame import Attempt
from atomvc.encoder.groups import UnitEncoder
from benchmarks.papers import panels, publish, table

FRAMES, FPS = 33, 10
INFO = VideoInfo(176, 144, Fraction(FPS))
RATES = (24, 44)
DECIBELS_PER_DOUBLING = 3.0  # of the rate: evens out the percent or so by which a stream misses it

ANCHOR = "one-block"
SEARCHES: dict[str, dict[str, Any]] = {
    ANCHOR: {"search": "one-block", "persistent": False},
    "weighted": {"search": "weighted", "persistent": False},
    **{
        f"multi-block, L = {length}": {"candidates": length, "persistent": False}
        for length in (100, 400, 1200)
    },
    "one-block, persistent": {"search": "one-block"},
    "multi-block, L = 400, persistent": {},
    "exhaustive": {"search": "exhaustive"},
}
THRESHOLDS = {
    f"multi-block, L = {length}, eta = {eta}": {
        "candidates": length,
        "eta": eta,
        "persistent": False,
    }
    for length, eta in ((400, 0.2), (1200, 0.2))
}


class Outcome(NamedTuple):
    decibels: float  # of luma
    operations: int  # of the search for atoms, as are the seconds
    seconds: float


def read_clip(path: Path) -> list[Frame]:
    """As the papers had them: QCIF, at about 10 frames a second."""
    with read_video(path) as video:
        step = max(round(video.info.fps / FPS), 1)
    return list(read_video(path, step=step, frames=FRAMES, resize=(INFO.width, INFO.height)))


def settings_for(kbps: float, pursuit: Mapping[str, Any]) -> Settings:
    overrides = {f"pursuit.{key}": value for key, value in pursuit.items()}
    return Settings.load("classic", overrides={"kbps": kbps, **overrides})


def measure(frames: Sequence[Frame], kbps: float, pursuit: Mapping[str, Any]) -> Outcome:
    """Encode with `classic` and these keys of `pursuit`, and decode."""
    info = VideoInfo(INFO.width, INFO.height, INFO.fps, len(frames))
    attempts: list[Attempt] = []
    encoder = UnitEncoder(info, settings_for(kbps, pursuit), observer=attempts.append)
    units = list(encoder.encode(frames))
    stream = b"".join([*(unit.data for unit in units), encoder.writer.finish()])
    residuals = [attempt.frame.residual for attempt in attempts]
    efforts = [residual.effort for residual in residuals if residual]
    excess = math.log2(8 * len(stream) * FPS / len(frames) / (1000 * kbps))
    return Outcome(
        psnr(frames, decode(stream)).mean.y - DECIBELS_PER_DOUBLING * excess,
        sum(effort.operations for effort in efforts),
        sum(effort.seconds for effort in efforts),
    )


def warm_up(frames: Sequence[Frame], pursuit: Mapping[str, Any]) -> None:
    """So that no compiling is timed."""
    measure(frames[:3], 4 * RATES[0], pursuit)


def compare(own: Sequence[Outcome], anchor: Sequence[Outcome]) -> tuple[list[float], float, float]:
    """The dB gained on each clip, and the ratios of all the operations and of all the time."""
    gains = [one.decibels - other.decibels for one, other in zip(own, anchor, strict=True)]
    _, operations, seconds = np.sum(own, axis=0) / np.maximum(np.sum(anchor, axis=0), 1e-9)
    return gains, operations, seconds


def signed(gains: Sequence[float]) -> list[str]:
    """Each clip's gain, then their mean."""
    return [f"{gain:+.2f}" for gain in (*gains, np.mean(gains))]


def run(clips: list[Path], output: Path) -> None:
    videos, tables = [read_clip(clip) for clip in clips], []
    columns = ["search", *(clip.stem for clip in clips), "mean", "operations", "time"]
    titles = [f"{kbps} kbps" for kbps in RATES]
    figure, all_axes = panels(titles, f"search time, {ANCHOR} = 1", f"dB gained over {ANCHOR}")
    for pursuit in SEARCHES.values():
        warm_up(videos[0], pursuit)
    for kbps, axes in zip(RATES, all_axes, strict=True):
        outcomes = {
            name: [measure(frames, kbps, pursuit) for frames in videos]
            for name, pursuit in (SEARCHES | THRESHOLDS).items()
        }
        rows = []
        for name, own in outcomes.items():
            gains, operations, seconds = compare(own, outcomes[ANCHOR])
            rows.append([name, *signed(gains), f"{operations:.2f}", f"{seconds:.2f}"])
            if name in SEARCHES:
                axes.semilogx(seconds, np.mean(gains), "o", label=name)
        tables.append(table(f"dB gained over {ANCHOR} at {kbps} kbps", columns, rows))
    all_axes[0].legend(fontsize="x-small")
    publish(output / "multi_block.md", *tables)
    figure.savefig(output / "multi_block.png")
