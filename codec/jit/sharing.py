"""Fork and join within a kernel.

    share(seat, job_of(_search_row, search), rows)

Each thread has a *seat*, with a board on which it can post the parts of a job. It then takes those
parts itself, in order, and so does any thread that is idle. A part may `wait_for` an earlier one,
as that has surely been taken. What a job works out must not depend on who takes which part.

To `share` is to `post` a job and then `join` in. Between those two a thread may do other work, and
even return to Python, if all that the job touches is kept alive: see `Crew.keep`.

A waiting thread does not sleep, as waking it would take longer than most parts do. It gives way to
any other thread that could use its processor, and looks again.
"""

from typing import Annotated, TypeAlias

import numpy as np

from atomvc.jit import Array, as_int, inline, inner, kernel
from atomvc.jit.atomics import (
    Job,
    call_address,
    count_up,
    fail_if,
    observe,
    publish,
    replace_if,
    run_job,
)
from atomvc.jit.structs import Struct

ROW_WORDS = 16  # Rows of counters are so long that two never share a cache line.
Counters: TypeAlias = Annotated[Array, np.int64, 2]

_LEFT, _DONE, _PARTS, _ENTRY, _STRUCT = range(5)  # the words of a board
NEWS, BUSY, _FAILED = range(3)  # the signals


class Seat(Struct):
    number: int  # which is also that of its thread as a worker
    boards: Counters  # those of all the seats
    signals: Annotated[Array, np.int64, 1]
    give_way: int  # the address of the system's function for that


@inner
def _take_a_part(seat: Seat, owner: int) -> bool:
    """Whether the owner's board had one. Its job cannot change while a part is taken."""
    boards = seat.boards
    left = observe(boards, (owner, _LEFT))
    if left and replace_if(boards, (owner, _LEFT), left, left - 1):
        job = boards[owner, _ENTRY], boards[owner, _STRUCT]
        if run_job(job, seat.number, boards[owner, _PARTS] - left):
            publish(seat.signals, (_FAILED,), 1)
        count_up(boards, (owner, _DONE))
    return left > 0


@inner
def join(seat: Seat) -> None:
    """Take what is left of this thread's last job, and return when all its parts are done."""
    boards, own = seat.boards, seat.number
    while observe(boards, (own, _DONE)) < boards[own, _PARTS]:
        if not _take_a_part(seat, own):
            call_address(seat.give_way, ())
    fail_if(observe(seat.signals, (_FAILED,)))


@inner
def post(seat: Seat, job: Job, parts: int) -> None:
    """Let idle threads start on a job, once the last is done. A part may not post its own."""
    join(seat)
    boards, own = seat.boards, seat.number
    boards[own, _ENTRY], boards[own, _STRUCT] = job
    boards[own, _PARTS], boards[own, _DONE] = parts, 0
    publish(boards, (own, _LEFT), parts)


@inline
def share(seat: Seat, job: Job, parts: int) -> None:
    post(seat, job, parts)
    join(seat)


@inner
def share_if(is_large: bool, seat: Seat, job: Job, parts: int) -> None:
    """A small job is done sooner alone than its data could move to another processor's cache."""
    if is_large:
        share(seat, job, parts)
    else:
        for part in range(parts):
            fail_if(run_job(job, seat.number, part))


@inline
def report(progress: Counters, part: int, steps: int) -> None:
    """Tell the later parts how far this one has come."""
    publish(progress, (part, 0), steps)


@inner
def wait_for(seat: Seat, progress: Counters, part: int, steps: int) -> None:
    """Until an earlier part has reported so many steps. The seat may be any."""
    while observe(progress, (part, 0)) < steps and not observe(seat.signals, (_FAILED,)):
        call_address(seat.give_way, ())


@kernel
def help_others(seat: Seat, news: int, patience: int) -> None:
    """Take parts until the signal of NEWS is no longer `news`, or so many looks find none.

    Looks do not count while the signal BUSY says that more jobs are on their way.
    """
    looks = as_int(0)
    while looks < patience and observe(seat.signals, (NEWS,)) == news:
        is_lucky = False
        for owner in range(len(seat.boards)):
            is_lucky |= _take_a_part(seat, owner)
        looks = 0 if is_lucky or observe(seat.signals, (BUSY,)) else looks + 1
        if not is_lucky:
            call_address(seat.give_way, ())
