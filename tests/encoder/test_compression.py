"""Guards on each preset's compression of the bundled clip. Raise a figure when it improves."""

import math

import pytest

from atomvc import psnr
from atomvc.settings.loading import preset_names
from tests.support import clips
from tests.support.streams import encoded

KBPS, FRAMES = 32, 17
DECIBELS_PER_DOUBLING = 4.5  # of the rate, by which a stream that is off its rate is corrected
MARGIN = 0.12  # About 2% of the bits: other CPUs round otherwise, and so choose otherwise.

# By preset and low delay: the PSNR of the pooled error, as (6Y + U + V) / 8.
MEASURED = {
    ("best", False): 36.20,
    ("classic", False): 32.55,
    ("classic-vq", False): 32.50,
    ("fast", False): 35.33,
    ("medium", False): 35.83,
    ("reference", False): 31.98,
    ("fast", True): 35.00,
    ("medium", True): 35.46,
}


def quality(preset, low_delay):
    frames = clips.natural(FRAMES, 176, 144)
    result = encoded(frames, {"kbps": KBPS, "low_delay": low_delay}, preset)
    pooled = psnr(frames, result.frames).pooled
    excess = DECIBELS_PER_DOUBLING * math.log2(result.kbps / KBPS)
    return (6 * pooled.y + pooled.u + pooled.v) / 8 - excess


@pytest.mark.parametrize(("preset", "low_delay"), MEASURED)
def test_compression_is_no_worse_than_it_was(preset, low_delay):
    assert quality(preset, low_delay) > MEASURED[preset, low_delay] - MARGIN


def test_every_preset_has_a_guard():
    assert {preset for preset, _ in MEASURED} == set(preset_names())
