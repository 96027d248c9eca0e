import gc
import threading

import pytest

from atomvc.jit.threads import new_pool, side_by_side


def test_outside_a_pool_both_jobs_run_here():
    assert side_by_side(threading.get_ident, threading.get_ident) == (threading.get_ident(),) * 2


def test_an_idle_thread_takes_the_second_job():
    meeting = threading.Barrier(2, timeout=60)
    with new_pool(2) as pool:
        assert set(pool.submit(side_by_side, meeting.wait, meeting.wait).result()) == {0, 1}


def test_a_full_pool_does_not_wait_for_itself():
    meeting = threading.Barrier(2, timeout=60)

    def task(number):
        meeting.wait()
        return side_by_side(lambda: number, lambda: -number)

    with new_pool(2) as pool:
        assert list(pool.map(task, [1, 2])) == [(1, -1), (2, -2)]


def test_an_error_in_the_second_job_reaches_the_caller():
    with new_pool(2) as pool, pytest.raises(ZeroDivisionError):
        pool.submit(side_by_side, int, lambda: 1 / 0).result()


def test_the_threads_end_when_their_pool_is_dropped():
    worker = new_pool(2).submit(threading.current_thread).result()
    gc.collect()
    worker.join(60)
    assert not worker.is_alive()
