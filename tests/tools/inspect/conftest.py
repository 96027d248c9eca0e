import functools
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import atomvc

SAMPLE = Path(__file__).parents[3] / "sequences" / "bunny_qcif.yuv"


@pytest.fixture(scope="session")
def stream():
    """The bundled clip's start, small, with the given settings over `fast` at QP 30."""

    @functools.cache
    def encoded(frames=9, **settings):
        changes = {key.replace("__", "."): value for key, value in settings.items()}
        video = atomvc.read_video(SAMPLE, fps=10, frames=frames, resize="47x33")
        if changes.pop("masked", False):
            disc = np.hypot(*np.ogrid[-16:17, -20:27]) < 15
            video = atomvc.Video(video.info, [replace(frame, mask=disc) for frame in video])
        level = {} if "kbps" in changes else {"qp": 30}
        return atomvc.encode(video, atomvc.Settings.load("fast", None, level | changes), threads=1)

    return encoded
