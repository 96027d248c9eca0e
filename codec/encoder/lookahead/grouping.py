"""Cutting the input into units: key frames at scene cuts, and groups of B frames between."""

import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from atomvc.core.order import Slot, layers
from atomvc.encoder.lookahead.analysis import PlannedFrame, Source, plan_frame
from atomvc.frame import Frame
from atomvc.settings import Settings

Mapper = Callable[..., Iterable]  # `map`, or a thread pool's

_CUT = 0.9  # novelty from one frame to the next that is a scene cut
_LIKELY_CUT, _CUT_JUMP = 0.7, 0.35  # or this much, having jumped by this much
_TOO_NOVEL = 0.68  # a group is halved while its last frame is this new against the last group's
_SHORTEST_SPLIT = 4  # frames that a group is never halved below
_LONG_TERM_PERIOD = 8  # without B frames, one frame in so many is coded well and kept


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
        """In coding order."""
        return [frame for layer in self.layers for frame in layer]


class Grouper:
    def __init__(self, settings: Settings, longest: int, mapper: Mapper) -> None:
        self._settings, self._longest, self._map = settings, longest, mapper
        self._waiting: list[Source] = []
        self._anchor: Source | None = None  # the last frame that is in a group
        self._next = self._last_key = 0
        self._last_novelty = 0.0

    def push(self, frame: Frame) -> list[Group]:
        self._waiting.append(Source(frame))
        return [self._take_group()] if len(self._waiting) >= self._longest else []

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
        self._anchor, self._next = taken[-1], first + len(taken)
        self._last_key = first if key else self._last_key
        self._anchor.matches.clear()
        for before, source in itertools.pairwise([self._anchor, *self._waiting]):
            source.keep_only(before)
        if self._longest == 1:
            group.anchor.long_term = (first - self._last_key) % _LONG_TERM_PERIOD == 0
        return group

    def _inter_frames(self) -> int:
        """How many of the waiting frames make the next group; none if a key frame is due."""
        anchor, waiting = self._anchor, self._waiting
        count = min(
            len(waiting), self._longest, self._last_key + self._settings.keyint - self._next
        )
        if anchor is None or count == 0:
            return 0
        if self._settings.plan.scene_cuts and (
            count == 1 or waiting[count - 1].novelty(anchor) > _LIKELY_CUT
        ):
            count = self._frames_before_cut([anchor, *waiting[:count]])
        while count > _SHORTEST_SPLIT and waiting[count - 1].novelty(anchor) > _TOO_NOVEL:
            count = (count + 1) // 2
        return count

    def _frames_before_cut(self, sources: list[Source]) -> int:
        last = self._last_novelty
        for index, novelty in enumerate(self._map(Source.novelty, sources[1:], sources)):
            if novelty > _CUT or (novelty > _LIKELY_CUT and novelty > last + _CUT_JUMP):
                return index
            last = self._last_novelty = novelty
        return len(sources) - 1
