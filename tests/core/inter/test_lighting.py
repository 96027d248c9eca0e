import numpy as np
import pytest
from numpy.testing import assert_array_equal

from atomvc import Frame, psnr
from atomvc.bitstream.formats import Tool
from atomvc.core.inter.prediction import build_lighting
from atomvc.core.picture import MARGIN, inside
from atomvc.core.quantiser import step_of
from tests.support import clips
from tests.support.kernels import bare_frame, random_picture
from tests.support.streams import round_trip

SIZE = 96, 80

both_delays = pytest.mark.parametrize("low_delay", [False, True])


def plain_lighting(samples, terms, qp, plane):
    unit = max(step_of(qp) // 128, 4)
    gain, offset = np.clip(terms * unit * [4 if plane else 1, 1], -4095, 4095)
    return np.clip(samples + ((samples.astype(int) - 2048) * gain >> 10) + offset, 0, 4080)


@pytest.mark.parametrize("qp", [0, 33, 75])
@pytest.mark.parametrize("reach", [1, 40, 32767])
def test_lighting_matches_its_twin_and_reaches_the_margins(qp, reach):
    random, frame = np.random.default_rng(reach + qp), bare_frame(40, 24, Tool.LIGHTING)
    before, after = random_picture(random, 40, 24), frame.prediction.picture
    after[:], frame.decoded.effective_qp = before, qp
    frame.lighting[:] = random.integers(-reach, reach + 1, (3, 2))
    build_lighting(frame)
    for plane, terms in enumerate(frame.lighting):
        expected = plain_lighting(inside(before, plane), terms, qp, plane)
        assert_array_equal(inside(after, plane), expected)
        assert after[plane, 0, 0] == after[plane, MARGIN, MARGIN]


def bytes_and_psnr(frames, **overrides):
    result = round_trip(frames, {"qp": 34, **overrides})
    return len(result.stream), np.mean([frame.y for frame in psnr(frames, result.frames).frames])


@both_delays
def test_flickering_light_takes_far_fewer_bits_with_it(low_delay):
    frames = clips.flicker(9, *SIZE)
    size, quality = bytes_and_psnr(frames, low_delay=low_delay)
    plain = bytes_and_psnr(frames, low_delay=low_delay, **{"motion.lighting": False})
    assert size < 0.85 * plain[0]
    assert quality > plain[1] - 0.1


@both_delays
def test_steady_light_pays_next_to_nothing_for_it(low_delay):
    frames = clips.natural(1, *SIZE) * 20
    plain, _ = bytes_and_psnr(frames, low_delay=low_delay, **{"motion.lighting": False})
    assert bytes_and_psnr(frames, low_delay=low_delay)[0] <= plain + 8


@pytest.mark.parametrize("gain", [0, 0.5])
def test_light_that_changes_back_is_taken_from_the_reference_that_has_it(gain):
    (bright,) = clips.natural(1, *SIZE)
    dim = Frame((bright.y * gain).astype(np.uint8), bright.u, bright.v)
    shown = round_trip([bright, dim] * 4, {"qp": 40, "low_delay": True}).frames
    first, *later = (frame.y for frame in psnr([bright] * 4, shown[::2]).frames)
    assert min(later) > first - 0.1


@pytest.mark.parametrize("qp", [0, 57, 63])
def test_a_fade_through_black_round_trips_at_the_ends_of_the_qp_s_range(qp):
    frames = clips.fade(7, 48, 40)
    assert len(round_trip(frames, {"qp": qp, "low_delay": True}).frames) == len(frames)
