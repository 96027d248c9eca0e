"""How much a link can carry, as its sender finds out. Rates are in bytes a second.

While packets queue, the rate at which they arrive is the capacity. While they do not, the capacity
may have grown, so after a rest the estimate rises, ever faster, until a queue shows again. Loss
counts only where no queue shows, and only if sending less is then seen to cure it.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from atomvc.link.deliveries import Deliveries, Delivery

_ROUNDING = 1e-6  # seconds
_LEAST_WAIT = 0.1  # seconds in a queue that are believed at once
_SLIGHT_SECONDS = 0.2  # A shorter wait is believed if it lasts so long, but only ends a probe.
# A rate is taken over so many seconds and packets, if the link has been busy for as long.
_WINDOW_SECONDS, _WINDOW_PACKETS = 0.6, 5
_SHORTEST_WINDOW = 0.15  # seconds
# The first sign of a limit may be only a busy machine. So it must last longer, and is forgotten
# if packets soon come so many times faster than it would allow.
_FIRST_WINDOW, _DOUBT_SECONDS, _CATCHING_UP = 0.3, 1.0, 2.5

# A probe counts time in paces: so many seconds, and so many round trips more. It rests for one.
_PACE_SECONDS, _PACE_TRIPS = 1.0, 2.5
_FIRST_GROWTH, _QUICKENING, _MOST_GROWTH = 0.35, 0.5, 1.0  # of the logarithm, in each pace
_UNUSED_SHARE = 0.4  # An estimate of which less than this is used is not being tested.
_FORGOTTEN = 2.0  # times the highest rate; an estimate that has grown so far no longer matters

_LOSS_PIECES = 30  # over which a loss is judged
_OUTAGE_PIECES = 10  # So many that are lost in one run are an outage, which no rate would mend.
# A loss is alarming so far above chance: at first; and beside a slight queue, or once it has been
# seen to mean crowding.
_ALARMING_LOSS, _SUSPECT_LOSS = 0.2, 0.1
_ALARMING_DEVIATIONS = 2.5  # It must also be so many standard deviations above it.
_LEAST_CHANCE_NEWS, _MOST_CHANCE = 0.15, 0.9


class _Trial(NamedTuple):
    """The rate has been cut because of loss. That is undone unless the loss then falls."""

    loss: float
    estimate: float  # as it was before
    judged_from: float


class Capacity:
    """`estimate` is infinite while the link has shown no limit. `chance` is the usual loss."""

    def __init__(self, chance: float) -> None:
        self.estimate = math.inf
        self.deliveries = Deliveries()
        self.is_crowded = False  # whether the latest report showed a queue, or loss by crowding
        self._chance, self._chances_seen = chance, 1
        self._found = self._found_at = self._probed_at = self._doubted_until = 0.0
        # In these two, the first delivery only marks the start.
        self._busy: list[Delivery] = []  # the latest, between which the link was never idle
        self._unjudged: list[Delivery] = []  # those whose loss has not been judged
        self._trial: _Trial | None = None
        self._was_alarming = self._drops_when_full = False

    def hear(self, serial: int, pieces: int, lost: int, now: float) -> None:
        """A report tells of so many new pieces up to `serial`, and of those that were lost."""
        if (delivery := self.deliveries.hear(serial, pieces, lost, now, self.estimate)) is None:
            return
        self._undo_if_only_a_stall(delivery)
        self._note_busy(delivery)
        self.is_crowded = delivery.waited + _ROUNDING >= _LEAST_WAIT
        busy_for = _seconds_of(self._busy) + _ROUNDING
        if self.is_crowded:
            self._unjudged, self._trial = [], None
            is_first = self.estimate == math.inf
            if busy_for >= (_FIRST_WINDOW if is_first else _SHORTEST_WINDOW):
                self._doubted_until = now + _DOUBT_SECONDS if is_first else self._doubted_until
                self._find(self._rate_while_busy(), now)
            return
        if busy_for >= _SLIGHT_SECONDS and self.estimate < math.inf:
            self._find(min(max(self._rate_while_busy(), self._found), self.estimate), now)
        self._judge_loss(delivery)

    def probe(self, now: float, sending: float, highest: float) -> None:
        """Let the estimate grow. Call this often, with the rate that is being sent."""
        pace = _PACE_SECONDS + _PACE_TRIPS * self.deliveries.path
        age, step = (now - self._found_at) / pace - 1, min((now - self._probed_at) / pace, 1)
        self._probed_at = now
        if age > 0 and not self._trial and sending >= _UNUSED_SHARE * min(self.estimate, highest):
            self.estimate *= math.exp(step * min(_FIRST_GROWTH + _QUICKENING * age, _MOST_GROWTH))
        if self.estimate > _FORGOTTEN * highest:
            self.estimate = math.inf

    def _find(self, rate: float, now: float) -> None:
        self.estimate, self._found, self._found_at = rate, rate, now

    def _undo_if_only_a_stall(self, delivery: Delivery) -> None:
        if delivery.time < self._doubted_until and not delivery.lost:
            seconds = max(delivery.time - self._busy[-1].time, _SHORTEST_WINDOW / 3)
            later_packets = delivery.size * (1 - 1 / delivery.packets)
            if later_packets / seconds > _CATCHING_UP * self._found:
                self.estimate, self._busy, self._doubted_until = math.inf, [], 0.0

    def _note_busy(self, delivery: Delivery) -> None:
        busy = [*self._busy, delivery] if delivery.waited + _ROUNDING >= 0 else [delivery]
        while _is_a_whole_window(busy[1:]):
            busy = busy[1:]
        self._busy = busy

    def _rate_while_busy(self) -> float:
        """Packets that were lost by chance took their time too. Any more were dropped unsent."""
        later = self._busy[1:]
        packets, lost = sum(each.packets for each in later), sum(each.lost for each in later)
        by_chance = self._chance * packets
        dropped = max(lost - by_chance - math.sqrt(by_chance) - 0.5, 0) / packets
        return sum(each.size for each in later) * (1 - dropped) / _seconds_of(self._busy)

    def _judge_loss(self, delivery: Delivery) -> None:
        trial, now = self._trial, delivery.time
        if (trial and now < trial.judged_from) or delivery.lost > _OUTAGE_PIECES:
            self._unjudged = []
            return
        self._unjudged.append(delivery)
        later, seconds = self._unjudged[1:], _seconds_of(self._unjudged)
        pieces = sum(each.pieces for each in later)
        if pieces < _LOSS_PIECES or seconds < _WINDOW_SECONDS:
            return
        has_queued = self._found_at > self._unjudged[0].time
        least = _SUSPECT_LOSS if self._drops_when_full or has_queued else _ALARMING_LOSS
        loss, self._unjudged = sum(each.lost for each in later) / pieces, [delivery]
        if trial:
            self._end_trial(trial, loss)
        elif not self._is_alarming(loss, pieces, least):
            self._learn_chance(loss)
        elif (
            self._was_alarming
            or self._drops_when_full
            or self._is_alarming(loss / 2, pieces, least)
        ):
            self._trial = _Trial(loss, self.estimate, now + self.deliveries.path + _SHORTEST_WINDOW)
            sent = sum(each.size for each in later) / seconds
            self._find(sent * max(1 - loss, 1 / pieces) / (1 - self._chance), now)
        self._was_alarming = not trial and self._is_alarming(loss, pieces, least)
        self.is_crowded = self._trial is not None

    def _is_alarming(self, loss: float, pieces: int, least: float) -> bool:
        deviation = math.sqrt(self._chance * (1 - self._chance) / pieces)
        return loss - self._chance > max(least, _ALARMING_DEVIATIONS * deviation)

    def _learn_chance(self, loss: float) -> None:
        """The user's own guess counts as one measurement."""
        self._chances_seen += 1
        news = max(1 / self._chances_seen, _LEAST_CHANCE_NEWS)
        self._chance = min(self._chance + news * (loss - self._chance), _MOST_CHANCE)

    def _end_trial(self, trial: _Trial, loss: float) -> None:
        self._trial = None
        self._drops_when_full = loss - self._chance < (trial.loss - self._chance) / 3
        if not self._drops_when_full:
            self.estimate, self._chance = trial.estimate, min((loss + trial.loss) / 2, _MOST_CHANCE)


def _seconds_of(deliveries: Sequence[Delivery]) -> float:
    return deliveries[-1].time - deliveries[0].time


def _is_a_whole_window(deliveries: Sequence[Delivery]) -> bool:
    packets = sum(each.packets for each in deliveries[1:])
    return packets >= _WINDOW_PACKETS and _seconds_of(deliveries) >= _WINDOW_SECONDS
