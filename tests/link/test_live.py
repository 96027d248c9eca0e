"""The parts that keep time, each given a clock that the test holds."""

import threading
from fractions import Fraction
from types import SimpleNamespace

import pytest

from atomvc import SettingsError, Video, VideoError, VideoInfo
from atomvc.link import listener, pacing
from atomvc.link.pacing import Paced
from atomvc.link.playout import Playout
from atomvc.link.receiver import Picture
from atomvc.link.udp import Address
from tests.support import clips
from tests.support.links import INFO, Link


def picture(time, stream=1, info=INFO):
    """Its grey level is its time."""
    return Picture(clips.flat(time % 256, 1, info.width, info.height)[0], info, time, stream)


def levels(frames):
    return [int(frame.y[0, 0]) for frame in frames]


def test_the_last_picture_fills_a_gap_and_the_end():
    playout = Playout(INFO)
    written = [levels(playout.show(picture(time), time / 10)) for time in (7, 8, 11)]
    assert written == [[7], [8], [8, 8, 11]]
    assert (levels(playout.end(14, 1.4)), playout.held) == ([11, 11], 4)


def test_the_clock_fills_a_long_gap_and_a_late_picture_adds_no_frame():
    playout = Playout(INFO)
    assert levels([*playout.show(picture(0), 0), *playout.wait(1.5)]) == [0]
    assert levels(playout.wait(1.85)) == [0, 0, 0]
    assert (levels(playout.show(picture(2), 1.9)), playout.delay) == ([], pytest.approx(1.7))
    assert levels(playout.show(picture(5), 1.9)) == [2, 5]


def test_pictures_are_shown_again_soon_after_a_sender_has_lost_time():
    """A released sender does not count a pause of its source."""
    playout = Playout(INFO)
    assert len([*playout.show(picture(0), 0), *playout.wait(5)]) == 36
    later = [frame for time in range(1, 41) for frame in playout.show(picture(time), 5 + time / 8)]
    assert levels(later) == list(range(4, 41))


def test_a_time_far_ahead_of_the_clock_writes_no_flood():
    playout = Playout(INFO)
    assert levels([*playout.show(picture(0), 0), *playout.show(picture(2**30 + 1), 1)]) == [0, 1]
    assert len(list(playout.end(2**34, 1))) < 101


def test_another_sender_is_fitted_to_the_output():
    playout, other = Playout(INFO), VideoInfo(16, 16, Fraction(5))
    frames = [*playout.show(picture(90), 0)]
    frames += [frame for t in range(3) for frame in playout.show(picture(t, 2, other), 1 + t / 5)]
    assert levels(frames) == [90, 0, 0, 1, 1, 2]
    assert {frame.width for frame in frames} == {INFO.width}


def test_a_slow_reader_gets_the_latest_frame_and_the_count_of_those_it_missed(monkeypatch):
    taken, closed = threading.Event(), threading.Event()

    def frames():
        yield picture(0).frame
        taken.wait()
        yield from (picture(time).frame for time in range(1, 6))
        raise VideoError("the camera fell off")

    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(pacing, "time", SimpleNamespace(monotonic=lambda: clock.now))
    paced = iter(Paced(Video(VideoInfo(48, 40, Fraction(10), 6), frames(), closed.set)))
    assert next(paced)[0] == 0
    clock.now = 0.52
    taken.set()
    closed.wait()
    missed, frame = next(paced)
    assert (missed, levels([frame]), frame.time) == (4, [5], 0.5)
    with pytest.raises(VideoError, match="fell off"):
        next(paced)


def test_a_listener_keeps_to_one_sender_until_it_is_silent(monkeypatch):
    first, second, noise = (("127.0.0.1", port) for port in (1, 2, 3))
    streams = {peer: Link(two_way=False).run(52).sent for peer in (first, second)}
    clock, arrivals, answered, shown = SimpleNamespace(now=0.0), [], [], []
    monkeypatch.setattr(listener, "time", SimpleNamespace(monotonic=lambda: clock.now))
    port = SimpleNamespace(receive=lambda _: arrivals, send=lambda _, peer: answered.append(peer))
    ear = listener.Listener(port, reports=True)
    for time in range(52):
        peers = [first, second][time >= 10 :]
        arrivals[:] = [
            (bytes([time]) * 9, noise),
            *((p, peer) for peer in peers for p in streams[peer][time]),
        ]
        clock.now = 1.1 * time / 10
        shown += [(each.stream, each.time) for each in ear.poll()]
    assert [time for _, time in shown] == [*range(10), *range(40, 52)]
    assert shown[0][0] == shown[9][0] != shown[10][0] == shown[-1][0]
    assert list(dict.fromkeys(answered)) == [first, second]


def test_a_listener_follows_its_sender_to_a_new_address_at_once():
    old, new, replayer = (("127.0.0.1", port) for port in (1, 2, 3))
    sent, arrivals, shown = Link(two_way=False).run(20).sent, [], []
    port = SimpleNamespace(receive=lambda _: arrivals)
    ear = listener.Listener(port, reports=False)
    for time, packets in enumerate(sent):
        arrivals[:] = [(packet, old if time < 10 else new) for packet in packets]
        arrivals += [(packet, replayer) for packet in sent[0]]
        shown += [each.time for each in ear.poll()]
    assert (shown, ear._peer) == (list(range(20)), new)


def test_an_address_is_udp_with_a_host_and_a_port():
    assert str(Address.parse("udp://[::1]:5004")) == "udp://[::1]:5004"
    for text in "127.0.0.1:5", "tcp://a:5", "udp://:5", "udp://a", "udp://a:70000", "udp://a:5?b=c":
        with pytest.raises(SettingsError, match="udp://HOST:PORT"):
            Address.parse(text)
