"""What every stage of training works with: the footage, the tables so far, and the encoder."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeVar

import numpy as np

from atomvc.core.tables import Tables
from atomvc.encoder.frame import Attempt
from atomvc.encoder.groups import UnitEncoder
from atomvc.frame import VideoInfo
from atomvc.jit import Array
from atomvc.jit.crew import Mapper
from atomvc.settings import Settings
from atomvc.tools.train.footage import FPS, Clip, excerpt

Finding = TypeVar("Finding")

_QPS = (24, 50)  # base QPs, which cover about 4 to 250 kbps


@dataclass(frozen=True)
class Recipe:
    """A kind of encode, and how many of it a stage wants at full effort."""

    count: int
    frames: int
    preset: str
    overrides: Mapping[str, Any]
    qps: tuple[int, int] = _QPS


@dataclass(frozen=True)
class TrainingSet:
    clips: Sequence[Clip]
    tables: Tables
    random: np.random.Generator
    effort: float  # scales the amount of data and the length of training
    map: Mapper

    def scaled(self, amount: int) -> int:
        return max(round(amount * self.effort), 1)

    def harvest(
        self, recipes: Sequence[Recipe], reap: Callable[[Attempt], Finding]
    ) -> list[Finding]:
        """Encode random excerpts with the present tables, and `reap` every frame."""
        jobs = [recipe for recipe in recipes for _ in range(self.scaled(recipe.count))]
        clips = self._draw_clips(len(jobs))

        def run(recipe: Recipe, clip: int, random: np.random.Generator) -> list[Finding]:
            return [reap(attempt) for attempt in self._encode(recipe, self.clips[clip], random)]

        batches = self.map(run, jobs, clips, self.random.spawn(len(jobs)))
        return [finding for batch in batches for finding in batch]

    def _draw_clips(self, count: int) -> Array:
        """Their indices, each as near its due number of times as can be."""
        order = self.random.permutation(len(self.clips))
        ends = np.cumsum([self.clips[index].weight for index in order])
        marks = (self.random.permutation(count) + 0.5) * ends[-1] / count
        return order[np.searchsorted(ends, marks)]

    def _encode(self, recipe: Recipe, clip: Clip, random: np.random.Generator) -> Iterator[Attempt]:
        overrides = {"qp": random.uniform(*recipe.qps), **recipe.overrides}
        settings = Settings.load(recipe.preset, overrides=overrides)
        written: list[Attempt] = []
        frames = excerpt(clip, recipe.frames, random)
        info = VideoInfo(frames[0].width, frames[0].height, Fraction(FPS))
        encoder = UnitEncoder(info, settings, tables=self.tables, observer=written.append)
        for _ in encoder.encode(frames):
            yield from written
            written.clear()
