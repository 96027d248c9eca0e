from pathlib import Path

import pytest

from atomvc import read_video


@pytest.fixture(scope="session")
def bunny():
    """The first frame of the bundled clip."""
    path = Path(__file__).parents[2] / "sequences" / "bunny_qcif.yuv"
    (frame,) = read_video(path, fps=10, frames=1)
    return frame
