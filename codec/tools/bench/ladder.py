"""The levels at which atomvc's curves are measured."""

import csv
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from pathlib import PurePath

from atomvc.errors import SettingsError
from atomvc.settings.loading import read_text
from atomvc.tools.bench.job import Level

DEFAULT_LEVELS = tuple(Level("qp", qp) for qp in (26, 31, 36, 41))


@dataclass(frozen=True)
class Ladder:
    """`by_clip` holds the levels of clips that have their own, by file name or stem."""

    usual: Sequence[Level] = DEFAULT_LEVELS
    by_clip: Mapping[str, Sequence[Level]] = field(default_factory=dict)

    @property
    def all_levels(self) -> list[Level]:
        return list(chain(self.usual, *self.by_clip.values()))

    def levels(self, clip_name: str) -> list[Level]:
        path = PurePath(clip_name)
        return list(self.by_clip.get(path.name) or self.by_clip.get(path.stem) or self.usual)


def parse_levels(control: str, words: Sequence[str], source: str) -> list[Level]:
    try:
        values = sorted(set(map(float, words)))
    except ValueError:
        values = []
    if not values or not all(map(math.isfinite, values)):
        raise SettingsError(f"{source}: {','.join(words)!r} is not a list of numbers like 12,24,48")
    return [Level(control, value) for value in values]


def read_rates(path: str) -> dict[str, list[Level]]:
    """A CSV file in which each line is a clip's name, then its rates in kbps."""
    rates = {}
    for number, row in enumerate(csv.reader(read_text(path).splitlines()), 1):
        if cells := [cell.strip() for cell in row if cell.strip()]:
            if len(cells) == 1:
                raise SettingsError(f"{path}, line {number}: expected a line like foreman,12,24,48")
            rates[cells[0]] = parse_levels("kbps", cells[1:], f"{path}, line {number}")
    return rates
