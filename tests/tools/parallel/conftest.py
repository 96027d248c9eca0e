from pathlib import Path

import pytest

from atomvc import read_video

SAMPLE = Path(__file__).parents[3] / "sequences" / "bunny_qcif.yuv"


@pytest.fixture(scope="session")
def frames():
    return list(read_video(SAMPLE, fps=10, frames=48, resize="48x32"))
