"""Measuring a clip with every contender, on any executor."""

import logging
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, as_completed
from dataclasses import dataclass
from statistics import geometric_mean

from atomvc.tools.bench.clip import Clip
from atomvc.tools.bench.job import Contender, Job, Outcome, PeerError, Point, measure
from atomvc.tools.bench.saved import SavedOutcomes

Curves = dict[str, list[Point]]  # The keys are the contenders, in the order given.

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Runner:
    """`on_done` hears of each job, whether it was measured, found saved, or failed."""

    contenders: Sequence[Contender]
    executor: Executor
    saved: SavedOutcomes
    on_done: Callable[[Job], object] = lambda job: None

    def curves(self, clip: Clip) -> Curves:
        """The curves of all the contenders that can code the clip."""
        jobs = [
            Job(clip, contender, level)
            for contender in self.contenders
            for level in contender.levels(clip.name)
        ]
        return {
            name: sorted((outcome.point for outcome in outcomes), key=lambda point: point.kbps)
            for name, outcomes in self._run(jobs).items()
        }

    def pictures(self, clip: Clip, curves: Curves, kbps: float, frame: int) -> dict[str, Outcome]:
        """One decoded frame from each contender, as near to `kbps` as its levels go."""
        jobs = [
            Job(clip, contender, contender.level_near(kbps, curves[contender.name]), frame)
            for contender in self.contenders
            if contender.name in curves
        ]
        return {name: outcome for name, (outcome,) in self._run(jobs).items()}

    def _run(self, jobs: list[Job]) -> dict[str, list[Outcome]]:
        outcomes: dict[str, list[Outcome]] = {job.contender.name: [] for job in jobs}
        failures: dict[str, PeerError] = {}
        pending = {}
        for job in jobs:
            if outcome := self.saved.get(job):
                outcomes[job.contender.name].append(outcome)
                self.on_done(job)
            else:
                pending[self.executor.submit(measure, job)] = job
        for future in as_completed(pending):
            job = pending[future]
            try:
                outcome = future.result()
            except PeerError as error:
                if failures.setdefault(job.contender.name, error) is error:
                    log.warning("skipping %s on %s: %s", job.contender.name, job.clip.name, error)
            else:
                self.saved.put(job, outcome)
                outcomes[job.contender.name].append(outcome)
            self.on_done(job)
        return {name: found for name, found in outcomes.items() if name not in failures}


def middle_rate(curves: Curves) -> float:
    """A round rate in the middle of the first contender's curve."""
    first_curve = next(iter(curves.values()))
    return float(f"{geometric_mean(point.kbps for point in first_curve):.2g}")
