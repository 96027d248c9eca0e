"""Encoding clips as the two pursuit papers did, and timing one choice beside another."""

import math
import time
from collections.abc import Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from atomvc import Frame, Settings, VideoInfo, decode, psnr, read_video
from atomvc.core.atoms.residual import AtomResidual
from atomvc.encoder.atoms.block_state import BLOCK
from atomvc.encoder.frame import Attempt
from atomvc.encoder.groups import UnitEncoder

FRAMES = 33
INFO = VideoInfo(176, 144, Fraction(10))
DECIBELS_PER_DOUBLING = 3.0  # of the rate: evens out the percent or so by which a stream misses it
REPEATS = 3  # of a timed encode, of which the quickest counts

Choice = Mapping[str, Any]  # keys of `pursuit`


class Outcome(NamedTuple):
    """All but `decibels` are totals over a clip."""

    decibels: float  # of luma
    operations: int  # in the search for atoms
    search_seconds: float
    seconds: float  # of the whole encode
    atoms: int
    blocks: int  # that have an atom, in each frame


class Comparison(NamedTuple):
    """The dB gained on each clip, and the ratios of the totals over all of them."""

    gains: list[float]
    operations: float
    search_time: float
    time: float

    def gain_cells(self) -> list[str]:
        """Each clip's gain, then their mean."""
        return [f"{gain:+.2f}" for gain in (*self.gains, np.mean(self.gains))]

    def cells(self) -> list[str]:
        return [*self.gain_cells(), *(f"{ratio:.2f}" for ratio in self[1:])]


def comparison_columns(clips: Sequence[Path]) -> list[str]:
    return [*(clip.stem for clip in clips), "mean", "operations", "search time", "encode time"]


def read_clip(path: Path) -> list[Frame]:
    """As the papers had them: QCIF, at about 10 frames a second."""
    with read_video(path) as video:
        step = max(round(video.info.fps / INFO.fps), 1)
    return list(read_video(path, step=step, frames=FRAMES, resize=(INFO.width, INFO.height)))


def settings_for(preset: str, kbps: float, choice: Choice) -> Settings:
    overrides = {f"pursuit.{key}": value for key, value in choice.items()}
    return Settings.load(preset, overrides={"kbps": kbps, **overrides})


def measure(frames: Sequence[Frame], settings: Settings) -> Outcome:
    """Encode on one thread, and decode."""
    info, attempts = VideoInfo(INFO.width, INFO.height, INFO.fps, len(frames)), list[Attempt]()
    with threadpool_limits(1):
        started = time.process_time()
        encoder = UnitEncoder(info, settings, observer=attempts.append)
        stream = b"".join(unit.data for unit in encoder.encode(frames)) + encoder.writer.finish()
        seconds = time.process_time() - started
    found = [a.frame.residual for a in attempts if isinstance(a.frame.residual, AtomResidual)]
    blocks = [
        {(plane, y // BLOCK, x // BLOCK) for plane, y, x, *_ in each.atoms.tolist()}
        for each in found
    ]
    excess = math.log2(8 * len(stream) * INFO.fps / len(frames) / (1000 * settings.kbps))
    return Outcome(
        psnr(frames, decode(stream)).mean.y - DECIBELS_PER_DOUBLING * excess,
        sum(each.effort.operations for each in found),
        sum(each.effort.seconds for each in found),
        seconds,
        sum(len(each.atoms) for each in found),
        sum(map(len, blocks)),
    )


def measure_in_turns(
    videos: Sequence[Sequence[Frame]],
    rates: Sequence[float],
    preset: str,
    choices: Mapping[str, Choice],
    timed: Sequence[str],
) -> dict[str, list[Outcome]]:
    """Each choice on each video at its rate. They take turns, so a busy machine slows all alike.

    Those that are `timed` are repeated. An encode of a few frames first loads every kernel.
    """
    for choice in choices.values():
        measure(videos[0][:3], settings_for(preset, 4 * rates[0], choice))
    outcomes: dict[str, list[Outcome]] = {name: [] for name in choices}
    for frames, kbps in zip(videos, rates, strict=True):
        turns = [
            (name, measure(frames, settings_for(preset, kbps, choices[name])))
            for name in [*choices, *list(timed) * (REPEATS - 1)]
        ]
        for name, own in outcomes.items():
            own.append(min((o for each, o in turns if each == name), key=lambda o: o.seconds))
    return outcomes


def compare(own: Sequence[Outcome], anchor: Sequence[Outcome]) -> Comparison:
    gains = [one.decibels - other.decibels for one, other in zip(own, anchor, strict=True)]
    ratios = Outcome(*np.sum(own, axis=0) / np.maximum(np.sum(anchor, axis=0), 1e-9))
    return Comparison(gains, ratios.operations, ratios.search_seconds, ratios.seconds)
