"""A two-way sender follows its link."""

import numpy as np
import pytest

from atomvc import Receiver, Sender, SettingsError, VideoInfo
from tests.support import clips
from tests.support.links import FPS, INFO, Bottleneck, Link, lossy, settings


def followed(rates, delay, queue_bytes, start):
    """For each rate, once settled: the shares of it that are sent and believed, and the age."""
    link, settling = Link(24, delay=delay, expected_loss=0.02), 50 + 6 * delay
    link.forward = bottleneck = Bottleneck(24, queue_bytes)
    link.run(start)
    for kbps in rates:
        bottleneck.kbps = kbps
        link.run(settling)
        believed = np.mean([link.run(1).sender.capacity for _ in range(60)])
        yield link.kbps(-60) / kbps, believed / kbps, np.percentile(link.ages(-60), 90)


@pytest.mark.parametrize(("delay", "queue_bytes"), [(3, 6000), (3, 100_000), (3, 150), (15, 6000)])
def test_it_follows_the_capacity_down_and_up_with_a_short_queue(delay, queue_bytes):
    """One run's figures turn on where a probe happens to fall, so this takes the mean of ten."""
    runs = [list(followed((7, 20), delay, queue_bytes, start)) for start in range(20, 40, 2)]
    for sent, believed, age in np.mean(runs, axis=0):
        # Without a queue, only a loss of a fifth is sure to be noticed.
        assert 0.7 < sent < (1.25 if queue_bytes < 1000 else 1.15)
        mending = 0.4 if queue_bytes < 1000 else 0  # Without a queue, each probe ends in loss.
        assert age <= 0.4 + 0.3 * delay / FPS + mending
        assert believed == pytest.approx(1, rel=0.45)


@pytest.mark.parametrize("loss", [0, 0.1, 0.2])
def test_chance_loss_does_not_make_it_back_off(loss):
    link = Link(16, packet_bytes=60)
    link.forward, link.backward = lossy(loss), lossy(loss, 1)
    assert link.run(150).kbps() > 0.95 * 16
    assert link.sender.capacity == 16
    assert link.sender.measured_loss == pytest.approx(loss, abs=0.04)


@pytest.mark.parametrize("frames", [2, 4, 7])
def test_a_receiver_that_is_slow_for_a_moment_is_not_taken_for_a_narrow_link(frames):
    link = Link(16, packet_bytes=60).run(20)
    link.forward = bottleneck = Bottleneck(6, loss=0)
    link.run(frames)
    bottleneck.kbps = 100
    assert link.run(6).sender.capacity == 16


def test_a_free_link_gets_the_same_packets_as_from_a_fixed_rate():
    adapting, fixed = (Link(min_kbps=floor).run(50).sent for floor in (None, 8))
    assert [list(map(len, each)) for each in adapting] == [list(map(len, each)) for each in fixed]


@pytest.mark.parametrize("options", [{"min_kbps": 16}, {"two_way": False}])
def test_a_fixed_rate_stays(options):
    link = Link(16, **options)
    link.forward = Bottleneck(5)
    assert link.run(80).kbps(40) > 0.85 * 16 and link.sender.capacity == 16


def test_the_estimate_keeps_to_its_floor():
    link = Link(16, min_kbps=8)
    link.forward = Bottleneck(4)
    assert link.run(60).sender.capacity == 8


def test_the_caller_s_times_show_a_queue_that_is_shorter_than_a_frame():
    """A frame a second, whose packets take 0.8 s over the link. Reports come ten times a second."""
    info = VideoInfo(48, 40, 1)
    sender, receiver, link = Sender(info, settings(4)), Receiver(), Bottleneck(3, loss=0)
    believed = []
    for tick, frame in enumerate(np.repeat(clips.natural(10), FPS)):
        now = 1000 + tick / FPS
        sender.feedback(receiver.feedback(), now=now)
        for packet in link([] if tick % FPS else sender.push(frame, now=now)):
            receiver.push(packet, now=now)
        believed.append(sender.capacity)
    assert np.median(believed[2 * FPS :]) == pytest.approx(3, rel=0.15)


def test_the_link_s_own_overhead_counts_in_the_rate():
    bare, counted = (Link(8, packet_overhead=size).run(80) for size in (0, 28))
    packets = sum(map(len, counted.sent))
    assert 0.9 * 8 < counted.kbps() + 28 * packets / 125 / 8 <= 1.02 * 8
    assert packets < sum(map(len, bare.sent))


def test_loss_is_not_measured_until_a_report_comes():
    assert Link(two_way=False).run(10).sender.measured_loss is None


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"min_kbps": 9}, "above --kbps"),
        ({"min_kbps": 0}, "min_kbps"),
        ({"packet_overhead": -1}, "at least 0"),
    ],
)
def test_bad_limits_are_refused(options, words):
    with pytest.raises(SettingsError, match=words):
        Sender(INFO, settings(), **options)
