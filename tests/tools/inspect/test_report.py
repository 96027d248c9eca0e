import numpy as np
import pytest

from atomvc import StreamError
from atomvc.encoder.rate.control import RateControl
from atomvc.tools.cut import cut
from atomvc.tools.inspect import inspect
from atomvc.tools.inspect.accounting import apportion


def assert_adds_up(report, data):
    assert sum(frame.bits for frame in report.frames) == 8 * len(data) or not report.frames
    assert sum(report.bits_by_kind.values()) == 8 * len(data)
    bits = [bits for frame in report.frames for bits in frame.bits_by_kind.values()]
    assert all(type(count) is int and count >= 0 for count in bits)
    assert [frame.frame for frame in report.frames] == list(range(len(report.frames)))


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"keyint": 4},
        {"low_delay": True},
        {"qp": 63},
        {"residual__coder": "dct"},
        {"intra__coder": "btc"},
        {"masked": True},
        {"scalable": True},
        {"pursuit__entropy": "bitplane"},
    ],
    ids=str,
)
def test_whole_bits_add_up_to_the_file(stream, settings):
    report = inspect(stream(**settings))
    assert_adds_up(report, stream(**settings))
    assert len(report.frames) == 9
    assert report.damage is None
    assert not report.bits_by_kind["unreadable"]


def test_frames_have_their_types_and_their_places_in_coding_order(stream):
    frames = inspect(stream(5, plan__scene_cuts=False)).frames
    assert "".join(frame.type for frame in frames) == "IBBBP"
    assert [frame.order for frame in frames] == [0, 3, 2, 4, 1]


def test_only_atoms_cost_position_basis_and_amplitude(stream):
    for frame in inspect(stream()).frames:
        assert bool(frame.atoms) == bool(frame.bits_by_kind["basis"])
    assert inspect(stream()).bits_by_kind["amplitude"]
    report = inspect(stream(residual__coder="dct"))
    assert not any(frame.atoms or frame.bits_by_kind["basis"] for frame in report.frames)


def test_a_shape_has_bits_of_its_own(stream):
    assert inspect(stream(masked=True)).bits_by_kind["shape"]
    assert not inspect(stream()).bits_by_kind["shape"]


def test_cutting_a_scalable_stream_takes_only_enhancement_and_its_atoms(stream):
    whole = inspect(stream(scalable=True))
    shorter = inspect(cut(stream(scalable=True), 0.7 * whole.kbps))
    assert 0 < shorter.bits_by_kind["enhancement"] < whole.bits_by_kind["enhancement"]
    assert sum(f.atoms for f in shorter.frames) < sum(f.atoms for f in whole.frames)
    assert shorter.bits_by_kind["basis"] == pytest.approx(whole.bits_by_kind["basis"], rel=0.02)


def test_the_buffer_holds_on_these_figures_in_either_order(stream):
    frames = inspect(stream(30, kbps=8, buffer=0.5)).frames
    for ordered in frames, sorted(frames, key=lambda frame: frame.order):
        level = 0
        for frame in ordered:
            assert level + frame.bits <= 4000
            level = max(level + frame.bits - 800, 0)


def test_frames_are_charged_as_rate_control_charges_them(stream, monkeypatch):
    charged, record = {}, RateControl.record

    def note(self, slot, qp, bits):
        charged[slot.number] = bits
        record(self, slot, qp, bits)

    monkeypatch.setattr(RateControl, "record", note)
    frames = inspect(stream(24, kbps=3, keyint=20)).frames
    assert [frame.bits for frame in frames[1:]] == [charged[number] for number in range(1, 24)]


def test_a_damaged_stream_adds_up_too(stream):
    whole = stream(keyint=4)
    places = np.random.default_rng(0).integers(30, len(whole), 6)
    short = [whole[:place] for place in (*places, len(whole) - 1)]
    flipped = [whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :] for place in places]
    for data in *short, *flipped, whole + b"more":
        report = inspect(data)
        assert report.damage
        assert_adds_up(report, data)


def test_frames_lost_before_a_key_frame_bear_the_unreadable_bits(stream):
    data = bytearray(stream(keyint=4))
    data[40] ^= 1
    frames = inspect(data).frames
    assert [frame.type for frame in frames[:5]] == ["lost"] * 4 + ["I"]
    assert all(frame.bits == frame.bits_by_kind["unreadable"] > 0 for frame in frames[:4])


@pytest.mark.parametrize("data", [b"", b"ATV", b"RIFF0000"])
def test_an_unusable_header_is_an_error(data):
    with pytest.raises(StreamError):
        inspect(data)


def test_apportioning_keeps_each_part_within_one_of_its_share():
    shares = np.random.default_rng(0).uniform(0, 9, 35)
    parts = np.array(apportion(150, shares))
    assert parts.sum() == 150
    assert abs(parts - shares * 150 / shares.sum()).max() <= 1
