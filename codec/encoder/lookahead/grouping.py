"""Cutting the input into units: key frames at scene cuts, and groups of B frames between."""

import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from atomvc.core.order import Slot, layers
from atomvc.encoder.lookahead.analysis import PlannedFrame, Source, plan_frame
from atomvc.frame import Frame
from atomvc.settings import Settings

Mapper = Callable[..., Iterable]  # `map`, or a thread pool's

_CUT = 0.9  # This much novelty from one frame to the next is a scene cut.
_LIKELY_CUT, _CUT_JUMP = 0.7, 0.35  # Less novelty is a cut too, if it has jumped by _CUT_JUMP.
_FLASH, _LONGEST_FLASH = 0.5, 2  # a flash has at least this novelty, and at most so many frames
_TOO_NOVEL = 0.6  # a group is halved while its last frame is this new against the last group's
_LONG_TERM_PERIOD = 8  # without B frames, one frame in so many is coded well and kept


def is_hasty(settings: Settings) -> bool:
    """Whether the look-ahead matches in haste, which pays only beside the least search."""
    return settings.motion.effort == 0


@dataclass(frozen=True, eq=False)
class Group:
    """The frames of one unit, layer by layer: a group of pictures (GOP), or a key frame alone."""

    layers: list[list[PlannedFrame]]

    @property
    def anchor(self) -> PlannedFrame:
        """The frame that is coded first and shown last."""
        return self.layers[0][0]

    @property
    def frames(self) -> list[PlannedFrame]:
        """The group's frames, in coding order."""
        return [frame for layer in self.layers for frame in layer]


class Grouper:
    def __init__(self, settings: Settings, longest: int, peeks: bool, mapper: Mapper) -> None:
        """If it `peeks` past a group's end, it can tell a flash there from a cut."""
        self._peek = _LONGEST_FLASH if peeks else 0
        self._settings, self._longest, self._map = settings, longest, mapper
        self._waiting: list[Source] = []
        self._anchor: Source | None = None  # the last frame that is in a group
        self._past: list[Source] = []  # These frames come just before the anchor.
        self._next = self._last_key = 0
        self._last_novelty = 0.0

    def push(self, frame: Frame, key: bool = False) -> list[Group]:
        self._waiting.append(Source(frame, key, is_hasty(self._settings)))
        return [self._take_group()] if len(self._waiting) >= self._longest + self._peek else []

    def flush(self) -> list[Group]:
        groups = []
        while self._waiting:
            groups.append(self._take_group())
        return groups

    def _take_group(self) -> Group:
        count = self._inter_frames()
        key, first = count == 0, self._next
        taken, self._waiting = self._waiting[: max(count, 1)], self._waiting[max(count, 1) :]
        sources = dict(enumerate(taken, first))
        if self._anchor is not None:
            sources[first - 1] = self._anchor

        def plan(slot: Slot) -> PlannedFrame:
            return plan_frame(slot, sources[slot.number], [sources[n] for n in slot.neighbours])

        slots = layers(first, len(taken), key)
        planned = iter(list(self._map(plan, [slot for layer in slots for slot in layer])))
        group = Group([[next(planned) for _ in layer] for layer in slots])
        *self._past, self._anchor = [*self._past, *(sources[n] for n in sorted(sources))][
            -1 - _LONGEST_FLASH :
        ]
        self._next = first + len(taken)
        self._last_key = first if key else self._last_key
        for source in *self._past, self._anchor:
            source.matches.clear()
        for before, source in itertools.pairwise([self._anchor, *self._waiting]):
            source.keep_only(before)
        if self._longest == 1:
            group.anchor.long_term = (first - self._last_key) % _LONG_TERM_PERIOD == 0
        return group

    def _inter_frames(self) -> int:
        """How many of the waiting frames make the next group; none if a key frame is due."""
        anchor, waiting = self._anchor, self._waiting
        forced = [index for index, source in enumerate(waiting) if source.forced_key]
        until_key = self._last_key + self._settings.keyint - self._next
        count = min(len(waiting), self._longest, until_key, *forced)
        if anchor is None or count == 0:
            return 0
        count = self._first_too_novel(anchor, count)
        if self._settings.plan.scene_cuts and (
            count == 1 or waiting[count - 1].novelty(anchor) > _LIKELY_CUT
        ):
            count = self._frames_before_cut(anchor, count)
        while True:
            count = self._ending_before_flash(anchor, count)
            if count <= 1 or waiting[count - 1].novelty(anchor) <= _TOO_NOVEL:
                return count
            count = (count + 1) // 2

    def _first_too_novel(self, anchor: Source, count: int) -> int:
        """The shortest of `count` and its halvings that is too long for a group, or else `count`.

        Going upwards wastes few matches, as the group's own frames need those that pass.
        """
        lengths = (-(-count >> halvings) for halvings in range(count.bit_length(), 0, -1))
        for length in (length for length in lengths if length > _LONGEST_FLASH):
            is_new = self._waiting[length - 1].novelty(anchor) > _TOO_NOVEL
            if is_new and self._ending_before_flash(anchor, length) == length:
                return length
        return count

    def _frames_before_cut(self, anchor: Source, count: int) -> int:
        sources, last = [*self._past, anchor, *self._waiting], self._last_novelty
        first = len(self._past) + 1
        novelties = self._map(Source.novelty, sources[first : first + count], sources[first - 1 :])
        for index, novelty in enumerate(novelties):
            is_new = novelty > _CUT or (novelty > _LIKELY_CUT and novelty > last + _CUT_JUMP)
            if is_new and not _is_flash(sources, first + index):
                return index
            last = self._last_novelty = last if is_new else novelty
        return count

    def _ending_before_flash(self, anchor: Source, count: int) -> int:
        """A flash would make a poor anchor, since the frames on neither side are like it."""
        sources = [anchor, *self._waiting]
        for last in range(max(count - _LONGEST_FLASH, 1), count):
            after = sources[count + 1 : last + _LONGEST_FLASH + 2]
            novelty = sources[last + 1].departure(sources[last]) if after else 0.0
            if novelty > _FLASH and any(
                each.departure(sources[last]) < novelty - _CUT_JUMP for each in after
            ):
                return last
        return count


def _is_flash(sources: list[Source], index: int) -> bool:
    """Whether the scene of before `index` goes on: in other light, or within a few frames."""
    pairs = [
        (after, before)
        for before in range(max(index - 1 - _LONGEST_FLASH, 0), index)
        for after in range(index, min(before + _LONGEST_FLASH + 2, len(sources)))
        if after > before + 1
    ]
    return sources[index].is_relit(sources[index - 1]) or any(
        sources[after].novelty(sources[before]) < _LIKELY_CUT for after, before in pairs
    )
