"""An encoder that hands segments to workers, and joins what comes back."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass, replace
from itertools import takewhile

from atomvc.bitstream.container import ContainerWriter
from atomvc.bitstream.header import pack_header
from atomvc.encoder import Encoder, Packet, report_rate
from atomvc.encoder.header import header_for, warn_of_a_costly_dictionary
from atomvc.encoder.rate.corridor import RATE_TOLERANCE
from atomvc.encoder.shrinking import with_coded_size
from atomvc.encoder.soundtrack import Soundtrack, less_sound
from atomvc.errors import SettingsError
from atomvc.frame import Frame, VideoInfo, checked_frame
from atomvc.frame.arguments import instance, optional_count
from atomvc.jit import Array
from atomvc.settings import Settings
from atomvc.tools.parallel.budget import Budget
from atomvc.tools.parallel.job import CodedSegment, Segment, encode_segment, read_dictionary, survey
from atomvc.tools.parallel.splitting import Splitter, segment_length
from atomvc.tools.parallel.workers import Workers, open_workers

_LEAST_IN_VIEW = 3  # segments among which bits are shared at a time
# A segment is coded again if the stream misses its rate by more than this.
_SERIOUS_MISS = RATE_TOLERANCE / 2


@dataclass(eq=False)
class _Job:
    segment: Segment
    share: float  # The share is in bits, and is zero at constant quality.
    coded: Future[CodedSegment]


class SegmentEncoder:
    """An `Encoder` that gives a packet for each segment, and holds about two for each worker.

    The bytes depend on the number of workers, but not on which is quicker.
    """

    def __init__(
        self, info: VideoInfo, settings: Settings, workers: Workers, threads: int = 1
    ) -> None:
        self.info, self.settings, self._workers = info, settings, workers
        self._soundtrack = Soundtrack(header_for(info, settings), settings)
        self._writer = ContainerWriter(self._soundtrack.header)
        warn_of_a_costly_dictionary(self._writer.header, settings)
        settings = less_sound(settings)
        if settings.plan.coded_size == "auto":  # The segments must agree.
            settings = with_coded_size(settings, "full")
        self._blank = Segment(info, (), settings, read_dictionary(settings), threads)
        self._splitter = Splitter(info, settings, workers.size)
        self._budget: Budget | None = None
        if settings.kbps is not None:
            header_bits = 8 * len(pack_header(self._writer.header))
            self._budget = Budget(float(1000 * settings.kbps / info.fps), header_bits)
        self._surveyed: deque[tuple[Segment, Future[Array]]] = deque()
        self._jobs: deque[_Job] = deque()

    def push(self, frame: Frame) -> Iterator[Packet]:
        checked_frame(frame, self.info)
        self._soundtrack.hear(frame)
        own = deepcopy(replace(frame, sound=None))  # Its owner may refill the arrays.
        if frames := self._splitter.push(own):
            self._add(frames)
        if len(self._surveyed) > max(self._workers.size, _LEAST_IN_VIEW):
            self._start(in_view=len(self._surveyed) - 1)  # the newest survey has only just begun
        return self._join_all_but(self._workers.size)

    def finish(self) -> Iterator[Packet]:
        self._soundtrack.end()
        for frames in self._splitter.flush():
            self._add(frames)
        while self._surveyed:
            self._start(in_view=len(self._surveyed))
        if self._budget and len(self._jobs) > 1:
            self._land_on_rate(self._budget)
        yield from self._join_all_but(0)
        report_rate(self.settings, self.info, self._writer.finished_size, self._writer.frame_count)
        yield Packet(self._writer.finish())

    def abort(self) -> list[Packet]:
        """End the stream before the first segment that is not done."""
        self._soundtrack.end()
        done = takewhile(lambda job: job.coded.done() and not job.coded.exception(), self._jobs)
        return [
            *self._join_all_but(len(self._jobs) - len(list(done))),
            Packet(self._writer.finish()),
        ]

    def _add(self, frames: tuple[Frame, ...]) -> None:
        info = replace(self.info, frame_count=len(frames))
        segment = replace(self._blank, info=info, frames=frames)
        if self._budget:
            surveyed = self._workers.executor.submit(survey, segment, self._budget.qp)
            self._surveyed.append((segment, surveyed))
        else:
            self._jobs.append(self._submit(segment, 0))

    def _start(self, in_view: int) -> None:
        """Give the oldest surveyed segment its share, and have it coded."""
        assert self._budget is not None
        segments, surveys = zip(*list(self._surveyed)[:in_view], strict=True)
        curves = [surveyed.result() for surveyed in surveys]
        share = self._budget.share(curves, [len(segment.frames) for segment in segments])
        self._jobs.append(self._submit(self._surveyed.popleft()[0], share))

    def _submit(self, segment: Segment, share: float) -> _Job:
        asked = segment.with_budget(share) if self._budget else segment
        return _Job(segment, share, self._workers.executor.submit(encode_segment, asked))

    def _land_on_rate(self, budget: Budget) -> None:
        """No later segment can mend what the last ones miss, so the largest may be coded again."""
        excess = budget.excess + sum(job.coded.result().bits - job.share for job in self._jobs)
        job = max(self._jobs, key=lambda job: job.coded.result().bits)
        bits = job.coded.result().bits
        if _SERIOUS_MISS * budget.whole < abs(excess) and excess < bits:
            again = self._submit(job.segment, job.share * (bits - excess) / bits)
            if abs(excess + again.coded.result().bits - bits) < abs(excess):
                job.coded = again.coded

    def _join_all_but(self, kept: int) -> Iterator[Packet]:
        while len(self._jobs) > kept:
            if not self._soundtrack.is_ready_for(len(self._jobs[0].segment.frames)):
                return
            coded, job = self._jobs[0].coded.result(), self._jobs.popleft()
            if self._budget:
                self._budget.settle(job.share, coded.bits)
            data = b"".join(map(self._writer.write, map(self._soundtrack.dubbed, coded.units)))
            yield Packet(data, coded.frames, job.segment.frames, efforts=coded.efforts)


AnyEncoder = Encoder | SegmentEncoder


@contextmanager
def open_encoder(
    info: VideoInfo,
    settings: Settings,
    jobs: int | None = None,
    scheduler: str | None = None,
    threads: int | None = None,
) -> Iterator[AnyEncoder]:
    """An encoder on `jobs` local processes, or on a Dask cluster. `threads` are each job's.

    Where one local job would do all the work, it is the ordinary `Encoder`.
    """
    instance("info", info, VideoInfo)
    instance("settings", settings, Settings).check_complete()
    jobs, threads = optional_count("jobs", jobs), optional_count("threads", threads)
    if scheduler is not None:
        instance("scheduler", scheduler, str, 'an address such as "tcp://host:8786"')
    jobs = jobs if scheduler else jobs or 1
    if (scheduler or jobs != 1) and (settings.low_delay or settings.buffer or settings.bytes):
        option = (
            "--low-delay" if settings.low_delay else "--buffer" if settings.buffer else "--bytes"
        )
        raise SettingsError(
            f"{option} needs the frames coded in turn: it cannot go with --jobs or --scheduler"
        )
    is_short = segment_length(info, settings.keyint, jobs or 1) == info.frame_count
    if not scheduler and (jobs == 1 or is_short):
        yield Encoder(info, settings, threads)
    else:
        with open_workers(jobs, scheduler) as workers:
            yield SegmentEncoder(info, settings, workers, threads or 1)
