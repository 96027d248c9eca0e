import gc
import threading
import time
import weakref
from concurrent.futures import CancelledError
from typing import Annotated

import numpy as np
import pytest

from atomvc.jit import Array, inner, kernel
from atomvc.jit.atomics import job_of
from atomvc.jit.crew import Crew
from atomvc.jit.sharing import ROW_WORDS, Counters, Seat, join, post, report, share, wait_for
from atomvc.jit.structs import Struct

PARTS, STEPS = 12, 300


class Triangle(Struct):
    """Each entry is the sum of those above it and to its left, as in Pascal's."""

    seat: Seat
    sums: Annotated[Array, np.int64, 2]
    workers: Annotated[Array, np.int64, 1]
    progress: Counters


@inner
def add_row(triangle, worker, row):
    triangle.workers[row] = worker
    for column in range(1, STEPS):
        if row:
            wait_for(triangle.seat, triangle.progress, row - 1, column)
            sums = triangle.sums
            sums[row, column] = (sums[row - 1, column] + sums[row, column - 1]) % 1009
        report(triangle.progress, row, column)


@kernel
def add_rows(triangle):
    share(triangle.seat, job_of(add_row, triangle), PARTS)


@kernel
def post_rows(triangle):
    post(triangle.seat, job_of(add_row, triangle), PARTS)


@kernel
def finish_rows(triangle):
    join(triangle.seat)


def new_triangle(crew):
    return Triangle(
        seat=crew.seat,
        sums=np.ones((PARTS, STEPS), np.int64),
        workers=np.zeros(PARTS, np.int64),
        progress=np.zeros((PARTS, ROW_WORDS), np.int64),
    )


def filled_triangle(crew):
    triangle = new_triangle(crew)
    with crew.asking_for_help():
        add_rows(triangle)
    return triangle


def plain_triangle():
    rows = [np.ones(STEPS, np.int64)]
    while len(rows) < PARTS:
        rows.append(np.cumsum(rows[-1]) % 1009)
    return np.array(rows)


def test_alone_a_thread_takes_all_the_parts_in_order():
    assert np.array_equal(filled_triangle(Crew(1)).sums, plain_triangle())


def test_idle_threads_take_parts_and_the_result_is_the_same():
    crew, workers, expected = Crew(3), set(), plain_triangle()
    while len(workers) < 2:  # A helper may be too late for any one job.
        triangle = filled_triangle(crew)
        assert np.array_equal(triangle.sums, expected)
        workers.update(triangle.workers)
    assert workers <= {0, 1, 2}


def test_a_posted_job_is_done_by_others_while_its_owner_is_back_in_python():
    crew = Crew(2)
    crew.keep(triangle := new_triangle(crew))
    with crew.asking_for_help():
        post_rows(triangle)
        while triangle.progress[-1, 0] < STEPS - 1:
            time.sleep(0.001)
        finish_rows(triangle)
    assert set(triangle.workers) == {1}
    assert np.array_equal(triangle.sums, plain_triangle())


def test_a_job_that_nobody_took_is_done_before_the_next():
    crew = Crew(1)
    post_rows(first := new_triangle(crew))
    assert first.sums.max() == 1
    filled_triangle(crew)
    assert np.array_equal(first.sums, plain_triangle())


def test_a_crew_keeps_what_its_last_two_jobs_work_on():
    crew, watches = Crew(1), []
    for _ in range(3):
        crew.keep(memory := np.zeros(1))
        watches.append(weakref.ref(memory))
    assert [watch() is not None for watch in watches] == [False, True, True]


def test_tasks_that_each_share_a_job_do_not_wait_for_one_another():
    crew, expected = Crew(4), plain_triangle()
    for triangle in crew.map(filled_triangle, [crew] * 40):
        assert np.array_equal(triangle.sums, expected)


def test_with_one_thread_a_task_runs_when_it_is_asked_for():
    started = []
    results = Crew(1).map(started.append, "ab")
    next(results)
    assert started == ["a"]


def test_the_owner_works_beside_the_others():
    meeting, crew = threading.Barrier(3, timeout=60), Crew(3)

    def task(_):
        meeting.wait()
        return crew.seat.number

    assert sorted(crew.map(task, range(3))) == [0, 1, 2]


def test_results_come_in_order_and_an_error_in_its_turn():
    results = Crew(2).map(divmod, [6, 1, 2], [4, 0, 1])
    assert next(results) == (1, 2)
    with pytest.raises(ZeroDivisionError):
        next(results)


def test_a_dismissed_crew_does_not_keep_its_owner_waiting():
    (crew := Crew(2)).dismiss()
    with pytest.raises(CancelledError):
        list(crew.map(abs, [1, 2]))


def test_the_threads_end_when_their_crew_is_dropped():
    before = set(threading.enumerate())
    list(Crew(2).map(abs, [1, 2]))
    gc.collect()
    for worker in set(threading.enumerate()) - before:
        worker.join(60)
    assert set(threading.enumerate()) <= before
