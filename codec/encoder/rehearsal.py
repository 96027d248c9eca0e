"""A hasty trial of the frames in view (`plan.rehearsal`), before they are coded in earnest.

Their plans take the motion that it finds. At a stream's start, where the frames matter most and
the least is known, rate control also learns what they take.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from atomvc.core.order import Slot
from atomvc.encoder.aiming import Targets
from atomvc.encoder.frame import Attempt
from atomvc.encoder.lookahead.analysis import PlannedFrame
from atomvc.encoder.lookahead.grouping import Group
from atomvc.encoder.lookahead.hindsight import Hindsight, hindsight_of
from atomvc.encoder.rate.trials import Quality
from atomvc.host.stream import HostStream

Encode = Callable[[Targets, HostStream, PlannedFrame, Quality], Attempt]

# Every so many groups add a pair of parts. Each part costs a key frame more, and can have a thread.
_GROUPS_PER_PAIR = 16
_AFTER_HASTE = 0.92  # A full search takes this share of a hasty search's bits.
_FRAMING_BITS = 4  # of a frame, on average


class _Outcome(NamedTuple):
    bits: float
    hindsight: Hindsight | None  # A key frame has none.


def rehearse(
    encode: Encode, targets: Targets, start: HostStream, qp: float, first: int
) -> dict[int, float]:
    """Try the groups in view from the `first` on, in the layers that `plan.rehearsal` counts.

    Returns each frame's bits at the base QP, by its number.
    """
    groups, mapper = targets.planner.groups, targets.desks.crew.map
    parts = mapper(partial(_code_part, encode, targets.hasty(), start, qp), _parts(groups, first))
    outcomes = {planned: outcome for part in parts for planned, outcome in part.items()}
    tried = [planned for group in groups[first:] for planned in group.frames if planned in outcomes]
    for planned in tried:
        if hindsight := outcomes[planned].hindsight:
            hindsight.revise(planned)
    return {planned.slot.number: outcomes[planned].bits for planned in tried}


def _parts(groups: list[Group], start: int) -> list[list[Group]]:
    """Runs of groups that stand alone: a key frame takes the place of the anchor before each."""
    given = max(start, 1)  # The first group in view is a key frame's, or only lends its anchor.
    count = min(2 + (len(groups) - start) // _GROUPS_PER_PAIR * 2, len(groups) - given)
    ends = [given + (len(groups) - given) * (index + 1) // count for index in range(count)]
    parts = []
    for first, end in pairwise([start if groups[0].anchor.slot.key else given, *ends]):
        parts.append(groups[first:end])
        if not groups[first].anchor.slot.key:
            anchor = groups[first - 1].anchor
            slot = Slot(anchor.slot.number, 0)
            parts[-1].insert(0, Group([[replace(anchor, slot=slot, long_term=True)]]))
    return parts


def _code_part(
    encode: Encode, targets: Targets, start: HostStream, qp: float, groups: list[Group]
) -> dict[PlannedFrame, _Outcome]:
    state, outcomes = start, {}
    for group in groups:
        if group.anchor.slot.key:
            state = HostStream(start.sequence, start.key_header)
        state.forget_unit()
        for layer in group.layers[: targets.settings.plan.rehearsal]:
            for planned in layer:
                attempt = encode(targets, state, planned, Quality.at(qp))
                frame, target = attempt.frame, attempt.target
                before = state.coder.state.spent
                state.write(frame)
                bits = _AFTER_HASTE * (state.coder.state.spent - before) + _FRAMING_BITS
                hindsight = None if planned.slot.key else hindsight_of(planned, frame, target)
                outcomes[planned] = _Outcome(bits, hindsight)
    return outcomes
