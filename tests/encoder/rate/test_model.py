"""The rate model, the corridor and the controller, on made-up frames: nothing is encoded here."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from atomvc import Settings, VideoInfo
from atomvc.core.order import Slot, layers
from atomvc.encoder.lookahead.analysis import PlannedFrame
from atomvc.encoder.rate.control import RateControl
from atomvc.encoder.rate.corridor import Corridor, Walls
from atomvc.encoder.rate.curves import QPS, bits_at, curves, qp_for
from atomvc.encoder.rate.model import BitModel
from atomvc.encoder.rate.plan import flattest_qp
from atomvc.encoder.rate.trials import Quality, Trials
from tests.support.streams import FPS

EVEN = np.ones((18, 22))
KBPS, FRAME_BITS = 24, 2400


def control_for(info, settings):
    return RateControl(settings, Corridor(info, settings, KBPS))


def frame(slot, error=60.0, roughness=0.2, outline=0):
    bands = np.multiply.outer([0.5, 1.5, 4, 10], EVEN).astype(np.float32)
    detail = 900 * bands
    arrays = None, None, EVEN, EVEN, (roughness * EVEN).astype(np.float32), None, None, None
    errors = detail if slot.key else error * bands
    return PlannedFrame(None, slot, slot.layer == 0, detail, errors, [], *arrays, outline=outline)


def learn(model, qp, bits, shape_bits=0):
    model.observe(qp, bits, shape_bits)
    model.move_on()


def code(control, slot, qp, bits):
    control.observe(None, qp, bits, 0)
    control.record(slot, qp, bits)


def qp_of(control, slot):
    return control.qualities_for([slot])[0].base_qp


def group(first, count, error=60.0):
    return [frame(slot, error) for layer in layers(first, count, not first) for slot in layer]


def curve(planned, weights):
    return curves([replace(planned, weights=weights)])[0]


def in_view(model, frames):
    model.foresee(frames)
    return model


def new_corridor(frame_count=None, **overrides):
    return Corridor(VideoInfo(176, 144, FPS, frame_count), Settings(**overrides), KBPS)


def test_bits_fall_with_the_qp_and_rise_with_the_error_and_the_weight():
    (easy,), (hard,) = group(1, 1), group(1, 1, error=200)
    assert (np.diff(curve(easy, EVEN)) < 0).all()
    assert (curve(hard, EVEN) > curve(easy, EVEN)).all()
    assert bits_at(curve(easy, 2 * EVEN), 36) == pytest.approx(bits_at(curve(easy, EVEN), 33))


def test_rough_motion_costs_bits_until_nothing_is_worth_moving():
    slot = group(1, 2)[-1].slot
    extra = curve(frame(slot, roughness=1), EVEN) - curve(frame(slot, roughness=0), EVEN)
    assert bits_at(extra, 44) > 2 * EVEN.size > 100 * bits_at(extra, 85)


@pytest.mark.parametrize("qp", [-12, 0.5, 36.25, 80])
def test_a_curve_can_be_read_either_way(qp):
    bits = curve(group(1, 1)[0], EVEN)
    assert qp_for(bits, bits_at(bits, qp)) == pytest.approx(qp)


def test_the_model_learns_a_steady_error_and_grows_sure_of_it():
    model = BitModel(Settings())
    for number in range(1, 200):
        real = 3 * bits_at(curve(*group(number, 1), EVEN), 36)
        expected = bits_at(in_view(model, group(number, 1)).expected()[0], 36)
        learn(model, 36, real)
    assert expected == pytest.approx(real, rel=0.01)
    first = in_view(BitModel(Settings()), group(1, 1)).uncertainty
    assert in_view(model, group(200, 1)).uncertainty < 0.6 * first


def test_an_anchor_tells_of_the_b_frames_and_a_tiny_frame_tells_little():
    def rise_after(error):
        frames = [frame(Slot(2, 0, 0), error, roughness=0), frame(Slot(1, 1, 0, 2))]
        anchor, between = (model := in_view(BitModel(Settings()), frames)).expected()
        learn(model, 36, 2 * bits_at(anchor, 36))
        return model.expected()[0, 0] / between[0]

    assert 1.3 < rise_after(200) < 2
    assert 1 < rise_after(0) < 1.2


def test_a_shape_takes_its_bits_at_every_qp():
    model = BitModel(Settings())
    for number in range(1, 40):
        plain = in_view(model, group(number, 1)).expected()[0]
        shaped = in_view(model, [frame(Slot(number, 0, number - 1), outline=300)]).expected()[0]
        learn(model, 36, bits_at(plain, 36) + 600, 600)
    assert shaped - plain == pytest.approx(600, rel=0.01)


@pytest.mark.parametrize(
    ("least", "most", "first_bits"),
    [
        ([0, 0, 3000], [np.inf, np.inf, 3000], 1000),  # only an end
        ([0, 0, 3000], [np.inf, 1000, 3000], 500),  # a wall from above on the way
        ([0, 2800, 3000], [np.inf, np.inf, 3000], 1400),  # and one from below
        ([0, 0, 300], [np.inf, np.inf, 30_000], 2000),  # Nothing is in the preferred QP's way.
    ],
)
def test_the_plan_bends_only_at_a_wall(least, most, first_bits):
    each = 2000 * 2 ** ((36 - QPS) / 6)
    walls = Walls(*np.array([least, most], float))
    qp = flattest_qp(np.array([each] * 3), walls, (walls.least[-1], walls.most[-1]), 36.0)
    assert bits_at(each, qp) == pytest.approx(first_bits)


def test_unseen_frames_are_like_the_seen_with_the_key_frames_that_are_due():
    def ahead(keyint):
        model = in_view(BitModel(Settings(keyint=keyint)), group(0, 9))
        return model.up_to(22), model.expected()

    bits, seen = ahead(600)
    assert bits[9:] / seen[1:].mean(axis=0) == pytest.approx(1, rel=0.15)
    bits, seen = ahead(10)
    assert [n for n, each in enumerate(bits) if np.array_equal(each, seen[0])] == [0, 10, 20]


def test_a_debt_is_taken_from_what_is_left():
    corridor = new_corridor(frame_count=100)
    corridor.spend(0, 11 * FRAME_BITS)
    assert corridor.horizon(1) == 99
    assert np.mean(corridor.goal(99)) == pytest.approx(89 * FRAME_BITS)


@pytest.mark.parametrize("greedy", [False, True])
def test_within_its_limits_a_live_pipe_is_on_its_rate_from_five_seconds_on(greedy):
    corridor, sizes = new_corridor(low_delay=True), []
    for number in range(200):
        sizes.append(corridor.limits(number)[greedy])
        corridor.spend(number, sizes[-1])
    rates = np.cumsum(sizes) / np.arange(1, 201) / FRAME_BITS
    assert abs(rates[49:] - 1).max() <= 0.05


def test_no_live_frame_may_take_two_seconds_however_much_was_saved():
    corridor = new_corridor(low_delay=True)
    for number in range(100):
        corridor.spend(number, 8)
    assert corridor.limits(100) == (2 * FRAME_BITS, 20 * FRAME_BITS)


def test_a_new_rate_keeps_the_debt_in_seconds():
    corridor = new_corridor(low_delay=True, buffer=1)
    corridor.spend(0, 6 * FRAME_BITS)
    corridor.set_rate(KBPS / 8)
    assert corridor.debt == 5 * corridor.frame_bits == corridor.bucket.room(1)


def live_qps(errors):
    """The QP of each frame of a live file whose frames take just what their curves say."""
    control = control_for(VideoInfo(176, 144, FPS, len(errors)), Settings(low_delay=True))
    qps = []
    for number, error in enumerate(errors):
        (planned,) = group(number, 1, error)
        in_view(control.model, [planned])
        qps.append(qp := qp_of(control, planned.slot))
        code(control, planned.slot, qp, bits_at(curve(planned, EVEN), qp))
    return np.array(qps)


def test_a_live_qp_leaps_when_a_still_scene_turns_busy():
    qps = live_qps([900] + [1] * 50 + [400] * 20)
    assert qps[51] - qps[50] > 4
    assert qps[-1] - qps[58] < 4


def live_forecast(errors):
    """The bits that are kept for each of the next ten frames, over the mean of those so far."""
    model, bits = BitModel(Settings(low_delay=True)), []
    for number, error in enumerate([900, *errors]):
        in_view(model, frames := group(number, 1, error))
        bits.append(bits_at(curve(frames[0], EVEN), 30))
        learn(model, 30, bits[-1])
    ahead = in_view(model, group(len(bits), 1, np.mean(errors))).up_to(11)
    return bits_at(ahead[1:].mean(axis=0), 30) / np.mean(bits[1:])


def test_a_live_forecast_minds_the_latest_frames_most():
    calm, busy = [10] * 20, [200] * 5
    assert live_forecast(calm + busy) > 1.1 * live_forecast(busy + calm)


def test_a_still_live_scene_keeps_bits_in_case_something_moves():
    assert live_forecast([0.1] * 5) > 1.1 * live_forecast([200] * 5)


def test_b_frames_stay_near_their_anchor_whatever_it_took():
    control = control_for(VideoInfo(176, 144, FPS, 9), Settings())
    frames = group(0, 9)
    in_view(control.model, frames)
    for each in frames[:2]:
        code(control, each.slot, 30, 20 * FRAME_BITS)
    assert {qp_of(control, each.slot) for each in frames[2:]} == {34}


@pytest.mark.parametrize("wanted", [300, 4000, 90_000])
@pytest.mark.parametrize("slope", [2, 6, 15])
def test_trials_find_a_size_on_a_curve_of_any_slope(wanted, slope):
    trials, quality = Trials(3000 * 2 ** ((36 - QPS) / 6)), Quality.at(36.0)
    while quality and not (trials.bits and abs(trials.bits[-1] / wanted - 1) < 0.01):
        trials.add(quality, 5000 * 2 ** ((36 - quality.base_qp) / slope))
        quality = trials.towards(wanted)
    at_the_end = trials.qualities[-1].base_qp in (QPS[0], QPS[-1])
    assert at_the_end or trials.bits[-1] == pytest.approx(wanted, rel=0.01)
    assert len(trials.bits) <= 5


def test_trials_give_up_where_no_qp_helps():
    trials, quality = Trials(3000 * 2 ** ((36 - QPS) / 6)), Quality.at(36.0)
    while quality:
        trials.add(quality, 100)
        quality = trials.towards(5000)
    assert len(trials.bits) <= 3


@pytest.mark.parametrize(("error", "is_retried"), [(1.0, True), (900.0, False)])
def test_a_misjudged_key_frame_is_coded_again_if_the_rest_have_little_to_give(error, is_retried):
    control = control_for(VideoInfo(176, 144, FPS, 9), Settings())
    frames = group(0, 9, error)
    in_view(control.model, frames)
    qp, trials = control.plan(), control.new_trials()
    trials.add(Quality.at(qp), bits := 1.15 * bits_at(control.model.next_curve, qp))
    control.observe(None, qp, bits, 0)
    assert (control.retry(frames[0].slot, trials) is not None) == is_retried


def test_a_last_key_frame_does_not_pay_for_the_whole_file():
    control = control_for(VideoInfo(176, 144, FPS, 3), Settings(keyint=2))
    frames = [*group(0, 2), frame(Slot(2, 0))]
    in_view(control.model, frames)
    for each in frames[:2]:
        code(control, each.slot, 30, 20 * FRAME_BITS)
    assert qp_of(control, frames[2].slot) == 32


def test_an_ending_never_climbs_far_from_where_it_began():
    control = control_for(VideoInfo(176, 144, FPS, 8), Settings())
    frames = [each for number in range(8) for each in group(number, 1)]
    in_view(control.model, frames)
    control.is_ending, qps = True, [30]
    for each, following in pairwise(frames):
        code(control, each.slot, qps[-1], 20 * FRAME_BITS)
        qps.append(qp_of(control, following.slot))
    assert qps == [30, 32, *[34] * 6]


def test_bits_are_spare_only_once_the_bucket_has_wasted_some():
    corridor = new_corridor(buffer=1)
    for number in range(20):
        assert (corridor.spare_bits > 0) == (number >= 5)
        corridor.spend(number, 0)
    assert corridor.spare_bits == FRAME_BITS
