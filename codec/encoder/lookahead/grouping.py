"""Cutting the input into units: key frames at scene cuts, and groups of B frames between."""

from collections import deque
from dataclasses import dataclass

from atomvc.core.order import Slot, layers
from atomvc.encoder.lambdas import TYPICAL_QP
from atomvc.encoder.lazy import lazy
from atomvc.encoder.lookahead.analysis import PlannedFrame, Source, plan_frame
from atomvc.encoder.lookahead.costs import Costs
from atomvc.encoder.lookahead.lengths import LONGEST_FLASH, REACH, Stretch
from atomvc.encoder.tuning import tuning_for
from atomvc.frame import Frame
from atomvc.jit.crew import Crew
from atomvc.settings import Settings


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

    @lazy
    def frames(self) -> list[PlannedFrame]:
        """The group's frames, in coding order."""
        return [frame for layer in self.layers for frame in layer]


class Grouper:
    """`qp` is the base QP that the frames to come are expected to get.

    `last_key` is the number of the latest key frame in the groups so far.
    """

    def __init__(self, settings: Settings, longest: int, peeks: bool, crew: Crew) -> None:
        """If it `peeks` past a group's end, it can tell a flash there from a cut."""
        self.qp = TYPICAL_QP if settings.qp is None else settings.qp
        self._peek = LONGEST_FLASH if peeks else 0
        self._settings, self._longest, self._crew = settings, longest, crew
        self._waiting: list[Source] = []
        self._past: deque[Source] = deque(maxlen=REACH)  # The last is the latest group's anchor.
        self._next = self.last_key = 0
        self._follows_an_anchor = False  # whether the frame before that anchor is one too

    def push(self, frame: Frame, key: bool = False) -> list[Group]:
        self._waiting.append(Source(frame, key, is_hasty(self._settings), self._crew))
        return [self._take_group()] if len(self._waiting) >= self._longest + self._peek else []

    def flush(self) -> list[Group]:
        groups = []
        while self._waiting:
            groups.append(self._take_group())
        return groups

    def _take_group(self) -> Group:
        stretch = Stretch(list(self._past), self._waiting, Costs(self.qp))
        with self._crew.asking_for_help():
            inter_frames, first = self._inter_frames(stretch), self._next
        is_key, count = inter_frames == 0, max(inter_frames, 1)

        def plan(slot: Slot) -> PlannedFrame:
            parents = slot.neighbours
            if (
                inter_frames == 1
                and self._follows_an_anchor
                and self._peek
                and stretch.alternates()
            ):
                parents = [first - 2]
            sources = {number: stretch[number - first + 1] for number in parents}
            return plan_frame(slot, stretch[slot.number - first + 1], sources)

        slots = layers(first, count, is_key)
        planned = iter(list(self._crew.map(plan, [slot for layer in slots for slot in layer])))
        group = Group([[next(planned) for _ in layer] for layer in slots])
        self.last_key = first if is_key else self.last_key
        self._follows_an_anchor = inter_frames == 1
        if self._longest == 1:
            period = tuning_for(self._settings).long_term_period
            group.anchor.long_term = (first - self.last_key) % period == 0
        self._move_on(count)
        return group

    def _inter_frames(self, stretch: Stretch) -> int:
        """How many of the waiting frames make the next group; none if a key frame is due."""
        forced = [index for index, source in enumerate(self._waiting) if source.forced_key]
        until_key = self.last_key + self._settings.keyint - self._next
        most = min(len(self._waiting), self._longest, until_key, *forced)
        if not self._past or most == 0:
            return 0
        return stretch.group_length(most, self._settings.plan.scene_cuts)

    def _move_on(self, count: int) -> None:
        """Matches tie frames into cycles, which would wait long for Python's collector."""
        taken, self._waiting = self._waiting[:count], self._waiting[count:]
        for source in *self._past, *taken:
            source.forget_all_but(set())
        self._past.extend(taken)
        self._next += count
        kept = {self._past[-1], *self._waiting}
        for source in self._waiting:
            source.forget_all_but(kept)
