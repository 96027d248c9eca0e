"""A hasty trial of the first frames in view, from which rate control learns what they take.

A stream's first frames are its most important, and are coded when the least is known.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import pairwise

from atomvc.core.order import Slot
from atomvc.encoder.aiming import Targets
from atomvc.encoder.frame import Attempt
from atomvc.encoder.lookahead.analysis import PlannedFrame
from atomvc.encoder.lookahead.grouping import Group
from atomvc.encoder.rate.trials import Quality
from atomvc.host.stream import HostStream
from atomvc.jit.crew import Mapper

Encode = Callable[[Targets, HostStream, PlannedFrame, Quality], Attempt]

# Every so many groups add a pair of parts. Each part costs a key frame more, and can have a thread.
_GROUPS_PER_PAIR = 16
_AFTER_HASTE = 0.92  # A full search takes this share of a hasty search's bits.
_FRAMING_BITS = 4  # of a frame, on average


def first_pass(
    encode: Encode, targets: Targets, start: HostStream, qp: float, mapper: Mapper
) -> dict[int, float]:
    """Each frame's bits at a base QP, by number, in the layers that `plan.rehearsal` counts."""
    parts = _parts(targets.planner.groups)
    trials = mapper(partial(_code_part, encode, targets.hasty(), start, qp), parts)
    bits = {frame: taken for trial in trials for frame, taken in trial.items()}
    return {frame.slot.number: bits[frame] for frame in targets.planner.in_view() if frame in bits}


def _parts(groups: list[Group]) -> list[list[Group]]:
    """Runs of groups that stand alone: a key frame takes the place of the anchor before each."""
    count = min(2 + len(groups) // _GROUPS_PER_PAIR * 2, len(groups) - 1)
    ends = [1 + (len(groups) - 1) * (index + 1) // count for index in range(count)]
    parts = []
    for first, end in pairwise([0, *ends]):
        parts.append(groups[first:end])
        if not groups[first].anchor.slot.key:
            anchor = groups[first - 1].anchor
            slot = Slot(anchor.slot.number, 0)
            parts[-1].insert(0, Group([[replace(anchor, slot=slot, long_term=True)]]))
    return parts


def _code_part(
    encode: Encode, targets: Targets, start: HostStream, qp: float, groups: list[Group]
) -> dict[PlannedFrame, float]:
    state, bits = start, {}
    for group in groups:
        if group.anchor.slot.key:
            state = HostStream(start.sequence, start.key_header)
        state.forget_unit()
        for layer in group.layers[: targets.settings.plan.rehearsal]:
            for planned in layer:
                frame, before = (
                    encode(targets, state, planned, Quality.at(qp)).frame,
                    state.coder.state.spent,
                )
                state.write(frame)
                bits[planned] = _AFTER_HASTE * (state.coder.state.spent - before) + _FRAMING_BITS
    return bits
