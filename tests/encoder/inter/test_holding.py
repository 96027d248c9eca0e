"""An unchanging picture never gets worse."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from atomvc import Encoder, Settings, VideoInfo, decode, psnr
from tests.support import clips
from tests.support.streams import pixels

STILL = clips.natural(1, 96, 64)[0]


def worst_fall(frame, preset, overrides):
    """The most decibels by which a live stream of one frame falls under its best so far."""
    settings = Settings.load(preset, overrides={"low_delay": True, **overrides})
    encoder = Encoder(VideoInfo(frame.width, frame.height, Fraction(10)), settings, threads=1)
    packets = [packet for _ in range(40) for packet in encoder.push(frame)] + [*encoder.finish()]
    shown = [picture for packet in packets for picture in packet.frames]
    assert pixels(decode(b"".join(packet.data for packet in packets))) == pixels(shown)
    decibels = [psnr(frame, picture).mean.yuv for picture in shown]  # Planes may trade error.
    return (np.maximum.accumulate(decibels) - decibels).max()


@pytest.mark.parametrize("preset", ["fast", "medium", "best", "classic"])
@pytest.mark.parametrize("kbps", [0.1, 1, 6])
def test_a_still_picture_does_not_decay(preset, kbps):
    assert worst_fall(STILL, preset, {"kbps": kbps}) < 0.02


@pytest.mark.parametrize("overrides", [{"residual.coder": "dct"}, {"shape.enabled": True}], ids=str)
def test_nor_does_it_with_other_tools(overrides):
    mask = clips.with_moving_disc([STILL])[0].mask if "shape.enabled" in overrides else None
    assert worst_fall(replace(STILL, mask=mask), "medium", {"kbps": 0.5, **overrides}) < 0.02
