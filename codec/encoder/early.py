"""Searching the next groups' lowest layers early, beside the upper layers of the present one.

Those frames depend on one another in a chain, which would leave other threads with no task.
"""

from collections.abc import Callable
from copy import copy

from atomvc.core.dpb import KEPT_LAYERS
from atomvc.encoder.frame import Attempt
from atomvc.encoder.lookahead.analysis import PlannedFrame
from atomvc.encoder.lookahead.grouping import Group
from atomvc.encoder.rate.trials import Quality
from atomvc.host.stream import HostStream

_LEAD = 32  # frames past a group, within which the lowest layers are searched early
# One frame of those layers is searched early for every so many of a group's frames, which take
# about as long.
_FRAMES_PER_EARLY = 4


def frames_to_search_early(current: Group, later: list[Group], done: int) -> list[PlannedFrame]:
    """As many as last about as long as the `current` group. So many are `done` already."""
    coming: list[PlannedFrame] = []
    for group in later:
        lead = group.anchor.slot.number - current.anchor.slot.number
        if group.anchor.slot.key or (coming and lead > _LEAD):
            break
        coming += [frame for (frame,) in group.layers[:KEPT_LAYERS]]
    wanted = max(len(current.frames) // _FRAMES_PER_EARLY, KEPT_LAYERS - done)
    return coming[done : done + wanted]


def foreseen(state: HostStream, attempts: list[Attempt]) -> HostStream:
    """The state for searching on as if the attempts were written, though no model has learnt."""
    later = copy(state)
    for attempt in attempts:
        if not attempt.frame.slot.layer:
            later.forget_unit()
        later.keep_picture(attempt.frame.decoded)
    return later


def search_chain(
    encode: Callable[[HostStream, PlannedFrame, Quality], Attempt],
    state: HostStream,
    frames: list[PlannedFrame],
    qualities: list[Quality],
) -> list[Attempt]:
    """Attempts that each take those before them as written."""
    attempts = []
    for planned, quality in zip(frames, qualities, strict=True):
        attempts.append(encode(state, planned, quality))
        state = foreseen(state, attempts[-1:])
    return attempts
