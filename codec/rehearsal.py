"""A hasty trial of the first frames in view, from which rate control learns what they take.

A stream's first frames are its most important, and are coded when the least is known.
"""

from functools import partial

from atomvc.attempts import Searcher
from atomvc.bitstream.models import fork
from atomvc.pipeline.references import after_unit
from atomvc.plan.analysis import PlannedFrame
from atomvc.plan.grouping import Mapper
from atomvc.stream.state import StreamState


def rehearse(
    searcher: Searcher, start: StreamState, qp: float, mapper: Mapper
) -> dict[PlannedFrame, float]:
    """The bits of each frame in the layers that `plan.rehearsal` counts, at a base QP."""
    searcher, state, bits = searcher.hasty(), start, {}
    for group in searcher.planner.groups:
        if group[0][0].slot.key:
            state = StreamState(start.toolkit, fork(start.coder), start.sequence)
        state.kept = after_unit(state.kept)
        for layer in group[: searcher.settings.plan.rehearsal]:
            for attempt in list(mapper(partial(searcher.attempt, state, base_qp=qp), layer)):
                before = state.coder.state.spent
                state.code(attempt.planned.slot, attempt.frame)
                bits[attempt.planned] = state.coder.state.spent - before
    return bits
