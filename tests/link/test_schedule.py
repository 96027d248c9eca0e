"""Sources of every temper, on a simulated clock. Each frame's first two samples number it."""

import random
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pytest

from atomvc import Frame, VideoInfo
from atomvc.link import schedule as scheduling
from atomvc.link.schedule import Arrival, Schedule

FPS = 10
TICK = 0.002


class Sent(NamedTuple):
    number: int
    turn: int
    at: float


def numbered(number, time=None):
    chroma = np.zeros((1, 1), np.uint8)
    return Frame(np.array([divmod(number, 256)], np.uint8), chroma, chroma, time=time)


def play(ready, *, stamps=None, length=None, opens=0.0, starts=0.0, work=0.03, idle=1.0):
    """What is sent, and the count of turns, when frame n can be read from `ready[n]` on.

    Reading `opens` and sending `starts` at those times. Sending a frame takes `work`, and the
    reader waits for the source for the share `idle` of its time.
    """
    schedule = Schedule(VideoInfo(2, 1, Fraction(FPS), length))
    sent, turns, read, busy_until, was_held_back = [], 0, 0, max(opens, starts), False
    for step in range(round(opens / TICK), 10**6):
        now = step * TICK
        while read < len(ready) and ready[read] <= now + 1e-9:
            if not schedule.has_room(now):
                was_held_back = True
                break
            frame = numbered(read, stamps and stamps[read])
            schedule.add(frame, Arrival(now, idle * now, was_held_back))
            read, was_held_back = read + 1, False
        if read == len(ready) and schedule.is_empty:
            return sent, turns
        if now >= busy_until:
            promised, taken = schedule.next_event(), schedule.take(now)
            assert not (taken and sent) or promised <= now
            turns += len(taken)
            if taken and taken[-1]:
                sent.append(Sent(int(taken[-1].y[0] @ [256, 1]), turns - 1, now))
                busy_until = now + work
    raise AssertionError("the video never ended")


def steady(count, fps=FPS, first=0.0):
    return [first + number / fps for number in range(count)]


def worst_delay(sent, taken, since=0.0):
    return max(each.at - taken[each.number] for each in sent if each.at >= since)


@pytest.mark.parametrize("length", [60, None], ids=["file", "pipe"])
def test_a_file_is_played_whole_at_its_frame_rate(length):
    sent, turns = play([0] * 60, length=length, starts=3)
    assert [(each.number, each.turn) for each in sent] == [(n, n) for n in range(turns)]
    assert [each.at for each in sent] == pytest.approx(steady(60, first=3), abs=0.01)


@pytest.mark.parametrize(("speed", "idle"), [(30, 1), (3, 1), (1.3, 0)])
def test_a_piped_file_loses_nothing_if_it_comes_fast_or_reading_is_what_is_slow(speed, idle):
    sent, _ = play(steady(100, FPS * speed), starts=2, idle=idle)
    assert [each.number for each in sent] == list(range(100))


def test_a_piped_file_that_is_longer_than_the_queue_is_not_taken_for_live(monkeypatch):
    monkeypatch.setattr(scheduling, "_MOST_QUEUED_BYTES", 20_000)
    assert [each.number for each in play([0] * 100)[0]] == list(range(100))


@pytest.mark.parametrize("length", [40, None], ids=["file", "live"])
def test_a_slow_machine_sends_the_newest_frame_in_its_own_turn(length):
    sent, turns = play(steady(40), length=length, work=0.26)
    assert all(each.number == each.turn for each in sent)
    assert (turns, len(sent)) == (40, 16)
    assert worst_delay(sent[:-1], steady(40)) < 0.11


def test_what_piled_up_before_the_start_is_dropped():
    taken = steady(100)
    early, _ = play(taken, opens=3, starts=6)
    assert worst_delay(early, taken) < 0.11
    late, _ = play(taken, opens=3)
    assert worst_delay(late, taken, since=4.5) < 0.06


@pytest.mark.parametrize("speed", [0.4, 0.97, 1.001, 1.05, 1.5])
def test_another_clock_adds_no_delay_and_the_link_keeps_its_own(speed):
    taken = steady(600, FPS * speed)
    sent, turns = play(taken)
    assert worst_delay(sent, taken, since=2) < 0.5
    assert turns == pytest.approx(taken[-1] * FPS, abs=6)
    assert len(sent) >= 0.97 * min(turns, 600)


@pytest.mark.parametrize("in_bursts", [False, True])
def test_pictures_resume_at_once_after_a_pause(in_bursts):
    ready = [0] * 20 + [7] * 40 if in_bursts else steady(20) + steady(40, first=7)
    sent, turns = play(ready)
    assert [each.number for each in sent] == list(range(60))
    assert (sent[20].at, sent[20].turn, turns) == (pytest.approx(7, abs=0.01), 70, 110)


def test_what_piled_up_during_a_stall_is_dropped():
    taken = steady(150)
    sent, turns = play([8 if 3 < time < 8 else time for time in taken])
    assert worst_delay(sent, taken, since=9) < 0.06
    assert turns == pytest.approx(150, abs=1)


def test_frames_that_come_in_bunches_are_spread_out():
    sent, _ = play([number // 10 + 0.9 for number in range(80)])
    assert [(each.number, each.turn) for each in sent] == [(n, n) for n in range(80)]


def test_jitter_costs_next_to_no_frames():
    chance = random.Random(0)
    ready = [time + chance.uniform(0, 0.06) for time in steady(300)]
    sent, turns = play(ready)
    assert len(sent) >= 297 and turns <= 302
    assert worst_delay(sent, steady(300)) < 0.15


def test_a_camera_that_gives_fewer_frames_than_it_states_keeps_its_length():
    """A repeat has its picture's time, and comes with the next picture."""
    stamps = [(n if n < 10 else n - n % 2) / FPS for n in range(81)]
    ready = [(n if n < 10 else n + n % 2) / FPS for n in range(81)]
    sent, turns = play(ready, stamps=stamps)
    assert [each.turn for each in sent] == [*range(10), *range(10, 81, 2)]
    assert worst_delay(sent, stamps) < 0.01 and turns == 81


@pytest.mark.parametrize("leap", [-3600, 3600])
def test_a_clock_that_is_set_holds_nothing_up_for_long(leap):
    taken = steady(100)
    sent, turns = play(taken, stamps=[time + leap * (time > 3) for time in taken])
    assert worst_delay(sent, taken, since=4.5) < 0.16
    assert turns == pytest.approx(100, abs=1)
