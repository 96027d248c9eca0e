"""The threads of one encoder. They take whole tasks, and failing those, parts of others' jobs.

A task is a Python function, such as the search of a frame. A job is posted from within a kernel:
see `sharing`. The thread that owns the crew is one of its workers whenever it waits for a task.
"""

import atexit
import ctypes
import functools
import itertools
import sys
import threading
import weakref
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, nullcontext
from typing import Any, Generic, TypeVar

import numpy as np

from atomvc.jit import aligned_zeros
from atomvc.jit.cpus import usable_cpus
from atomvc.jit.sharing import BUSY, NEWS, ROW_WORDS, Seat, help_others

Result = TypeVar("Result")
Mapper = Callable[..., Iterable[Any]]  # `map`, or that of a crew or a pool

MOST_THREADS = 16
# An idle thread looks for a part so often before it sleeps: a millisecond or two.
_PATIENCE = 10_000


class _Task(Generic[Result]):
    def __init__(self, function: Callable[..., Result], arguments: tuple[Any, ...]) -> None:
        self._call: Callable[[], Result] = functools.partial(function, *arguments)
        self.outcome: list[Result | BaseException] = []

    def run(self) -> None:
        try:
            self.outcome.append(self._call())
        except BaseException as error:
            self.outcome.append(error)
        del self._call

    def result(self) -> Result:
        if isinstance(outcome := self.outcome.pop(), BaseException):
            raise outcome
        return outcome


class _Floor:
    """All that the threads have in common. They do not hold their crew, so that it can be freed."""

    def __init__(self, threads: int, most_helpers: int) -> None:
        self.signals = aligned_zeros((ROW_WORDS,), np.int64)
        boards = aligned_zeros((threads, ROW_WORDS), np.int64)
        self.seats = [
            Seat(number=number, boards=boards, signals=self.signals, give_way=_give_way())
            for number in range(threads)
        ]
        self.threads: list[threading.Thread] = []
        self.own = threading.local()
        # By seat, what its last job works on, and the one before, which may not have ended yet.
        self.kept = [deque[object](maxlen=2) for _ in self.seats]
        self.queue: deque[_Task[Any]] = deque()
        self.changed = threading.Condition()
        self.news = self.posters = self.helpers = 0
        self.most_helpers, self.is_closed = most_helpers, False

    def __enter__(self) -> None:
        with self.changed:
            self.start_threads()
            self.posters = self.signals[BUSY] = self.posters + 1
            self.changed.notify(max(self.most_helpers - self.helpers, 0))

    def __exit__(self, *_: object) -> None:
        with self.changed:
            self.posters = self.signals[BUSY] = self.posters - 1

    def start_threads(self) -> None:
        with self.changed:
            for seat in self.seats[1 + len(self.threads) :]:
                thread = threading.Thread(target=self.work, args=(seat,), daemon=True)
                thread.start()
                self.threads.append(thread)
                _busy_floors.add(self)

    def announce(self) -> None:
        """Have every idle thread look at the tasks again."""
        with self.changed:
            self.news = self.signals[NEWS] = self.news + 1
            self.changed.notify_all()

    def close(self) -> None:
        self.is_closed = True
        self.queue.clear()
        self.announce()

    def take(self, task: _Task[Any] | None = None) -> _Task[Any] | None:
        """That task, or else the oldest, unless another thread has it."""
        with self.changed:
            if task and task in self.queue:
                self.queue.remove(task)
                return task
            return self.queue.popleft() if self.queue else None

    def idle(self, seat: Seat, news: int) -> None:
        """Help with others' jobs, and then sleep, until there is later news or a call for help."""
        with self.changed:
            may_help = self.helpers < self.most_helpers
            self.helpers += may_help
        try:
            if may_help:
                help_others(seat, news, _PATIENCE)
        finally:
            with self.changed:
                self.helpers -= may_help
        with self.changed:
            if self.news == news:
                self.changed.wait()

    def work(self, seat: Seat) -> None:
        self.own.seat = seat
        while True:
            news = self.news
            if self.is_closed:
                return
            if task := self.take():
                task.run()
                self.announce()
            else:
                self.idle(seat, news)


class Crew:
    """`threads` counts the owner's, and defaults to one for each usable CPU.

    Looking for parts keeps a processor busy, so no more than `most_helpers` do that at once.
    """

    def __init__(self, threads: int | None = 1, most_helpers: int = MOST_THREADS) -> None:
        self.size = min(threads or usable_cpus(), MOST_THREADS)
        self._floor = _Floor(self.size, most_helpers)
        weakref.finalize(self, self._floor.close)

    @property
    def seat(self) -> Seat:
        """This thread's. Any that is not of the crew is taken for its owner."""
        return getattr(self._floor.own, "seat", self._floor.seats[0])

    def map(self, function: Callable[..., Result], *columns: Iterable[Any]) -> Iterator[Result]:
        """Other threads start on the tasks at once. If there is only one, the caller runs it."""
        rows = list(zip(*columns, strict=True))
        if self.size == 1 or len(rows) == 1:
            return itertools.starmap(function, rows)
        return self._results(self._post(function, rows))

    def start(self, function: Callable[..., Result], *arguments: Any) -> Callable[[], Result]:
        """A task for another thread, and how to wait for it. With none, that is what runs it."""
        if self.size == 1:
            return functools.partial(function, *arguments)
        return self._results(self._post(function, [arguments])).__next__

    def asking_for_help(self) -> AbstractContextManager[None]:
        """A context in which this thread posts jobs, so that idle ones keep looking for them."""
        return self._floor if self.size > 1 else nullcontext()

    def keep(self, *things: object) -> None:
        """Name all that a job touches, before this thread posts one that outlasts its kernel."""
        self._floor.kept[self.seat.number].append(things)

    def dismiss(self) -> None:
        """Drop the tasks that wait. Each thread ends once it is done with its own."""
        self._floor.close()

    def _post(self, function: Callable[..., Result], rows: list[Any]) -> deque[_Task[Result]]:
        tasks = deque(_Task(function, arguments) for arguments in rows)
        with self._floor.changed:
            self._floor.start_threads()
            self._floor.queue += tasks
            self._floor.announce()
        return tasks

    def _results(self, tasks: deque[_Task[Result]]) -> Iterator[Result]:
        while tasks:
            self._work_until_done(tasks[0])
            yield tasks.popleft().result()

    def _work_until_done(self, awaited: _Task[Any]) -> None:
        floor = self._floor
        while True:
            news = floor.news
            if awaited.outcome:
                return
            if floor.is_closed:
                raise CancelledError
            if task := floor.take(awaited):
                task.run()
                if isinstance(task.outcome[0], KeyboardInterrupt):
                    raise task.outcome[0]
            else:
                floor.idle(self.seat, news)


_busy_floors: weakref.WeakSet[_Floor] = weakref.WeakSet()


@atexit.register
def _send_all_home() -> None:
    """No thread may still be in a kernel when the program frees its machine code."""
    for floor in list(_busy_floors):
        floor.close()
        for thread in floor.threads:
            thread.join()


@functools.cache
def _give_way() -> int:
    if sys.platform == "win32":
        function = ctypes.windll.kernel32.SwitchToThread
    else:
        function = ctypes.CDLL(None).sched_yield
    return ctypes.cast(function, ctypes.c_void_p).value or 0
