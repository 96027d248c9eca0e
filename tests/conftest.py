"""Small seeded videos, and files that hold them."""

import logging
import os
import signal
import threading
from contextlib import suppress
from fractions import Fraction

import av
import pytest

from atomvc.frame import VideoInfo
from atomvc.video import write_video
from tests.support import clips


def pytest_configure():
    """A background job starts with Ctrl-C ignored, which the tests' children would inherit."""
    if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def noise():
    return clips.noise


@pytest.fixture
def bunny():
    """The first frame of the bundled clip."""
    return clips.natural(1, 176, 144)[0]


@pytest.fixture
def save(tmp_path):
    """Write frames, or bytes, to a file of the given name."""

    def write(name, content, fps=30, **info):
        path = tmp_path / name
        if isinstance(content, bytes):
            path.write_bytes(content)
        else:
            size = content[0].width, content[0].height
            write_video(path, content, VideoInfo(*size, Fraction(fps), **info))
        return path

    return write


@pytest.fixture
def save_container(tmp_path):
    """Write frames without loss through PyAV. `times` are in milliseconds."""

    def write(name, frames, codec="libx264", rate=10, times=None, prepare=lambda stream: None):
        with av.open(str(tmp_path / name), "w") as container:
            options = {"qp": "0", "preset": "ultrafast"} if codec == "libx264" else {}
            stream = container.add_stream(codec, rate, options)
            encoder = stream.codec_context
            encoder.width, encoder.height = frames[0].width, frames[0].height
            encoder.pix_fmt = "rgb8" if codec == "gif" else "yuv420p"
            encoder.thread_count = 1
            if times:
                encoder.time_base = Fraction(1, 1000)
            prepare(stream)
            for index, frame in enumerate(frames):
                picture = frame.to_av()
                picture.pts = times[index] if times else index
                container.mux(stream.encode(picture))
            container.mux(stream.encode(None))
        return tmp_path / name

    return write


@pytest.fixture
def pipe(tmp_path):
    """The path of a pipe that delivers the given bytes."""

    def make(data, name="pipe"):
        def deliver():
            with suppress(BrokenPipeError):
                (tmp_path / name).write_bytes(data)

        if not hasattr(os, "mkfifo"):
            pytest.skip("needs named pipes")
        os.mkfifo(tmp_path / name)
        threading.Thread(target=deliver, daemon=True).start()
        return tmp_path / name

    return make


@pytest.fixture
def notices(caplog):
    caplog.set_level(logging.INFO, "atomvc")
    return caplog
