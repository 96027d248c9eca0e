"""Weighing the frames in view now and then, and telling rate control of them."""

from atomvc.encoder.aiming import Targets
from atomvc.encoder.rate.control import RateControl
from atomvc.encoder.rehearsal import Encode, rehearse
from atomvc.host.stream import HostStream

_SURVEY_LIFE = 0.5  # This share of the frames in view is coded before the rest are weighed again.


class Surveyor:
    """Importance depends on the QP, and the QP on importance, so each is found from the other."""

    def __init__(self, targets: Targets, encode: Encode) -> None:
        self._targets, self._planner, self._encode = targets, targets.planner, encode
        self._first = self._end = 0  # the frames that were in view at the last survey

    def is_due(self, done: int) -> bool:
        """After so many frames. Short groups share a survey, as its time grows with all in view."""
        needed = sum(len(group.frames) for group in self._planner.groups[:2])
        has_news = self._planner.has_ended and self._end < self._planner.frames_in
        is_old = done - self._first >= _SURVEY_LIFE * (self._end - self._first)
        return has_news or is_old or done + needed > self._end

    def survey(self, rate: RateControl | None, state: HostStream, done: int) -> None:
        groups, is_start = self._planner.groups, not done
        qp = self.weigh(rate) if rate and is_start else self._last_qp(rate)
        known = sum(group.anchor.slot.number < self._end for group in groups)
        if self._targets.settings.plan.rehearsal and max(known, 1) < len(groups):
            self._planner.filter(qp := self.weigh(rate, qp), is_final=False)
            bits = rehearse(self._encode, self._targets, state, qp, known)
            if rate and is_start:
                rate.model.calibrate(bits, qp)
        self._planner.filter(self.weigh(rate, qp))
        self._first, self._end = done, done + len(self._planner.in_view())

    def weigh(self, rate: RateControl | None, qp: float | None = None) -> float:
        """For a base QP, or else the last. Returns the one that the new weights call for."""
        qp = self._last_qp(rate) if qp is None else qp
        self._planner.weigh(qp)
        if not rate:
            return qp
        rate.model.foresee(self._planner.in_view())
        return rate.plan()

    def _last_qp(self, rate: RateControl | None) -> float:
        return rate.qp if rate else self._targets.settings.qp or 0.0
