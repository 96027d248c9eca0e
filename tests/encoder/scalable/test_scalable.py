from dataclasses import replace

import numpy as np
import pytest

from atomvc.bitstream.container import ContainerWriter
from atomvc.decoder import decode
from atomvc.errors import DamagedStreamError, SettingsError
from atomvc.frame import Frame
from atomvc.metrics import psnr
from atomvc.tools.cut import cut
from tests.support import clips
from tests.support.streams import FPS, encoded, parse, pixels, round_trip

FRAMES = clips.natural(20, 64, 48)
SCALABLE = {"scalable": True, "kbps": 24}


def kbps_of(stream):
    return float(8 * len(stream) * FPS / len(FRAMES) / 1000)


def rewritten(stream, change):
    """With `change(frame number, enhancement)` for each enhancement."""
    header, units = parse(stream)
    writer = ContainerWriter(header)
    parts = (
        tuple(change(*each) for each in enumerate(u.enhancement, u.first_frame)) for u in units
    )
    changed = (replace(unit, enhancement=each) for unit, each in zip(units, parts, strict=True))
    return b"".join([*map(writer.write, changed), writer.finish()])


@pytest.fixture(scope="module")
def stream():
    return encoded(FRAMES, SCALABLE, "classic").stream


@pytest.mark.parametrize(
    ("preset", "overrides"),
    [("classic", {}), ("fast", {}), ("fast", {"low_delay": True, "residual.coder": "dct"})],
)
def test_quality_rises_with_every_step_from_the_base_to_the_whole(preset, overrides):
    whole, rates = round_trip(FRAMES, SCALABLE | overrides, preset).stream, (13, 14, 17, 21, 23)
    assert kbps_of(whole) == pytest.approx(24, rel=0.02)
    assert kbps_of(cut(whole, 1)) == pytest.approx(12, rel=0.05)
    streams = [cut(whole, kbps) for kbps in rates]
    assert list(map(kbps_of, streams)) == pytest.approx(rates, rel=0.002)
    qualities = [psnr(FRAMES, decode(each)).mean.yuv for each in (cut(whole, 1), *streams, whole)]
    assert (np.diff(qualities) > 0).all()


def test_losing_one_enhancement_changes_only_its_frame(stream):
    without = rewritten(stream, lambda number, part: b"" if number == 5 else part)
    pairs = zip(pixels(decode(stream)), pixels(decode(without)), strict=True)
    assert [number for number, (one, other) in enumerate(pairs) if one != other] == [5]


def test_any_bytes_decode_as_an_enhancement(stream):
    random = np.random.default_rng(0)
    assert len(list(decode(rewritten(stream, lambda n, _: random.bytes(9 * n))))) == len(FRAMES)


def test_seeking_gives_the_enhanced_frames(stream):
    assert pixels(decode(stream, seek=7)) == pixels(decode(stream))[7:]


def test_cutting_twice_is_cutting_once(stream):
    assert cut(cut(stream, 20), 15) == cut(stream, 15)


def test_a_rate_out_of_reach_gives_the_nearest_stream_and_a_warning(stream, notices):
    assert cut(stream, 100) == stream and "could not use 100 kbps" in notices.text
    assert cut(stream, 2) == rewritten(stream, lambda *_: b"") and "base layer" in notices.text


def test_a_damaged_stream_or_a_senseless_rate_is_refused(stream):
    with pytest.raises(DamagedStreamError):
        cut(stream[:-50], 20)
    with pytest.raises(SettingsError):
        cut(stream, float("nan"))


def test_at_constant_quality_the_base_has_its_share_of_the_bytes():
    whole = round_trip(FRAMES[:6], {"scalable": True, "base_share": 0.25}, "classic").stream
    units = parse(whole)[1]
    base, rest = sum(len(u.payload) for u in units), sum(len(u.enhancement[0]) for u in units)
    assert base / (base + rest) == pytest.approx(0.25, abs=0.03)


def test_the_bytes_do_not_depend_on_the_threads():
    assert len({encoded(FRAMES[:8], SCALABLE, "fast", threads).stream for threads in (1, 3)}) == 1


def test_an_object_is_enhanced_and_its_background_is_not():
    mask = np.hypot(*(np.indices((48, 64)) - 24)) < 17
    frames = [Frame(*frame.planes, mask=mask) for frame in FRAMES[:3]]
    whole = round_trip(frames, SCALABLE | {"shape.enabled": True}, "classic")
    for base, full in zip(decode(cut(whole.stream, 0.1)), whole.frames, strict=True):
        assert (base.y != full.y)[mask].any() and not (base.y != full.y)[~mask].any()
