from fractions import Fraction
from pathlib import Path

import pytest

from atomvc.tools.bench.clip import Clip
from atomvc.tools.bench.job import Point
from atomvc.video import read_video

SAMPLE = Path(__file__).parents[3] / "sequences" / "bunny_qcif.yuv"


@pytest.fixture(scope="session")
def clip():
    return Clip.load("bunny.yuv", read_video(SAMPLE, fps=Fraction(10), frames=4, resize="64x48"))


@pytest.fixture
def make_curve():
    def make(rates, qualities, seconds=None):
        seconds = seconds or [1.0] * len(rates)
        return [
            Point(
                "kbps",
                kbps,
                10,
                round(125 * kbps),
                kbps,
                *[quality] * 3,
                time,
                time,
                *[quality] * 3,
            )
            for kbps, quality, time in zip(rates, qualities, seconds, strict=True)
        ]

    return make
