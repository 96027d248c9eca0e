"""Choosing each frame's base QP: near the plan's, near its neighbours', and within its limits."""

import math
from collections.abc import Sequence

from atomvc.core.order import Slot
from atomvc.encoder.lambdas import TYPICAL_QP
from atomvc.encoder.rate.corridor import Corridor
from atomvc.encoder.rate.curves import QPS, bits_at, qp_for
from atomvc.encoder.rate.model import BitModel
from atomvc.encoder.rate.plan import flattest_qp
from atomvc.encoder.rate.trials import Quality, Trials
from atomvc.host.frames import HostFrame
from atomvc.jit import Array
from atomvc.settings import Settings

# How far the base QP may move from the last anchor's in the very next frame. Twice that is allowed
# for an anchor that is further off. A B frame, and the whole of an ending, may rise twice as far.
_MOST_RISE, _MOST_FALL = 2.0, 3.0
# A B frame that is finer than its references must code what it would inherit, so its bits soar.
_MOST_B_FALL = 2.0
_MARGIN = 0.1  # A later trial keeps clear of a limit by this share of it.
_SERIOUS_SHARE, _SERIOUS_QPS = 0.007, 2.0  # a miss of this much of the bits and QP is worth a retry
_ENDING_SHARE, _ENDING_FRAMES = 0.2, 24  # an ending has the lesser of these two in bits

# Without look-ahead, a new scene's bits are a guess, so the QP goes only this much of the way that
# they call for. It falls least: too fine a key frame starves the scene, and a coarse one mends.
_CUT_TRUST_UP, _CUT_TRUST_DOWN = 0.55, 0.25
# It may always rise by this share of the way, or a sudden storm would leave nothing for its end.
_URGENCY = 0.5
_LEAST_KEY_FRAMES = 4  # frames' worth of bits that the first frame gets, however high the rate


class RateControl:
    """`qp` is the base QP of the last anchor or key frame, or else the plan for the first.

    Where the settings have a QP, the rate is only a cap, and no frame is finer than that.
    """

    def __init__(self, settings: Settings, corridor: Corridor) -> None:
        self.model, self.corridor = BitModel(settings), corridor
        self._finest_qp = QPS[0] if settings.qp is None else settings.qp
        self.qp = TYPICAL_QP if settings.qp is None else settings.qp
        # Every anchor takes this quality, as far as the buffer allows.
        self.fixed: Quality | None = None
        self._looks_ahead = not settings.low_delay and settings.plan.lookahead > 1
        self._has_new_rate = self.is_ending = False
        self._highest_qp = math.inf

    def set_rate(self, kbps: float) -> None:
        self.corridor.set_rate(kbps)
        self._has_new_rate = True

    def plan(self) -> float:
        """The base QP for the frames in view as a whole."""
        if not self._looks_ahead:
            return self.qp
        wanted = self._planned_qp(self._ahead())
        self.qp = self.qp if self.corridor.coded else wanted
        return wanted

    def qualities_for(self, slots: Sequence[Slot]) -> list[Quality]:
        """For frames in view that are searched side by side."""
        curves, uncertainty = self._ahead(), self.model.uncertainty
        wanted, qualities = self._planned_qp(curves), []
        for slot in slots:
            curve = curves[self.model.numbers.index(slot.number)]
            qp = self._within_limits(slot, self._step(slot, wanted, curve), curve, uncertainty)
            qualities.append(
                self.fixed if self.fixed and qp == self.fixed.base_qp else Quality.at(qp)
            )
        return qualities

    def new_trials(self) -> Trials:
        """Start the trials of the next frame to be written."""
        return Trials(self.model.next_curve)

    def observe(self, frame: HostFrame, qp: float, bits: float, shape_bits: float) -> None:
        """See the latest trial of a frame."""
        self.model.observe(qp, bits, shape_bits)

    def retry(self, slot: Slot, trials: Trials) -> Quality | None:
        """The quality for another trial, if the last broke a promise or upset the plan."""
        (least, most), bits = self.corridor.limits(slot.number), trials.bits[-1]
        margin = min((most - least) / 2, _MARGIN * most)
        if bits > most:
            return trials.towards(most - margin) or trials.last_resort(most)
        if min(trials.bits) < least:  # Only what is owed is added, so that no later frame lacks it.
            plenty = min(least + self.corridor.frame_bits, most)
            if least <= bits <= plenty:
                return None
            quality = trials.towards(least + min(margin, _MARGIN * least))
            return quality or (trials.last_resort(plenty) if bits < least else None)
        may_upset = not slot.layer and (slot.key or self._looks_ahead)
        return (
            self._retry_for_the_plan(slot, trials) if may_upset and len(trials.bits) < 3 else None
        )

    def _retry_for_the_plan(self, slot: Slot, trials: Trials) -> Quality | None:
        """A large frame that was misjudged would leave all the others too much or too little."""
        serious = _SERIOUS_SHARE * self.corridor.whole(len(curves := self._ahead()))
        if abs(trials.surprise) <= serious:
            return None
        curves[0] = trials.curve
        wanted_qp = self._step(slot, self._planned_qp(curves), curves[0])
        wanted_qp = self._within_limits(slot, wanted_qp, curves[0], _MARGIN)
        wanted = bits_at(curves[0], wanted_qp)
        # If it stays as it is, the others must make up for it, which takes more the less they have.
        others = bits_at(curves[1:].sum(axis=0) + 1, wanted_qp)
        gap = abs(wanted_qp - trials.qualities[-1].base_qp) * (1 + wanted / others)
        # Among several key frames, searching one again adds less to the time.
        is_far = gap > _SERIOUS_QPS / (self.model.keys_in_view if slot.key else 1)
        return (
            trials.towards(wanted) if abs(trials.bits[-1] - wanted) > serious and is_far else None
        )

    def record(self, slot: Slot, qp: float, bits: float) -> None:
        """The last trial is kept. Frames are recorded in the order in which they were foreseen."""
        self.model.move_on()
        self.corridor.spend(slot.number, bits)
        if not slot.layer:
            self.qp, self._has_new_rate = qp, False
        if self.is_ending and self._highest_qp == math.inf:
            self._highest_qp = qp + 2 * _MOST_RISE

    def is_too_late_after(self, frames: int) -> bool:
        """Whether what follows the next `frames` would have too few bits to land the rate with."""
        curves, corridor = self.model.expected(), self.corridor
        enough = min(
            _ENDING_SHARE * corridor.whole(len(curves)), _ENDING_FRAMES * corridor.frame_bits
        )
        rest = curves[frames:]
        return not len(rest) or bits_at(rest.sum(axis=0), self._planned_qp(curves)) < enough

    def _ahead(self) -> Array:
        return self.model.up_to(self.corridor.horizon(len(self.model.numbers)))

    def _planned_qp(self, curves: Array) -> float:
        least, most = self.corridor.goal(len(curves))
        preferred = self._finest_qp if self.corridor.is_cap else self.qp
        walls = self.corridor.walls(self.model.numbers[0], len(curves))
        return flattest_qp(curves, walls, (float(least), float(most)), float(preferred))

    def _within_limits(self, slot: Slot, qp: float, curve: Array, uncertainty: float) -> float:
        least, most = self.corridor.limits(slot.number)
        if least := max(least, self.corridor.spare_bits):
            qp = min(qp, max(qp_for(curve, least), qp - _MOST_FALL))
        return max(qp, qp_for(curve, most / math.exp(uncertainty)), self._finest_qp)

    def _step(self, slot: Slot, wanted: float, curve: Array) -> float:
        """Step from the last QP towards the one that is wanted."""
        if self.fixed and not slot.layer:
            return self.fixed.base_qp
        if self._has_new_rate:
            return wanted
        horizon, qp = self.corridor.horizon(len(self.model.numbers)), wanted
        follows_a_guess = not self._looks_ahead and self.model.outlook.follows_a_key(slot.number)
        is_blind_cut = not self._looks_ahead and self.model.is_at_a_cut
        if is_blind_cut and not follows_a_guess:
            trust = _CUT_TRUST_UP if wanted > self.qp else _CUT_TRUST_DOWN
            qp = self.qp + min(max(trust, 2 / horizon), 1) * (wanted - self.qp)
        if not self.corridor.coded:
            least_share = _LEAST_KEY_FRAMES / (_LEAST_KEY_FRAMES + horizon - 1)
            return min(qp, max(wanted, qp_for(curve, least_share * self.corridor.whole(horizon))))
        if is_blind_cut or (follows_a_guess and wanted > self.qp):
            return qp  # A scene that nobody saw coming has no neighbours to go by.
        reach = 2 if slot.layer or (slot.neighbours and slot.neighbours[0] < slot.number - 1) else 1
        urgency = 0.0 if self._looks_ahead else _URGENCY * (wanted - self.qp)
        highest = min(self.qp + max(reach * _MOST_RISE, urgency), self._highest_qp)
        fall = _MOST_B_FALL if slot.layer else reach * _MOST_FALL
        return min(max(qp, self.qp - fall), highest)
