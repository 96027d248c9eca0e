"""The smallest install: numpy, numba and click, with threadpoolctl, and nothing else."""

import re
import socket
import subprocess
import sys

import pytest

from atomvc import Receiver, decode, psnr
from atomvc.errors import OPTIONAL_LIBRARIES
from tests.support import clips

# Python takes a module that is None for one that is not installed.
PRELUDE = f"import sys; sys.modules.update(dict.fromkeys({list(OPTIONAL_LIBRARIES)}))\n"
COMMAND = "from atomvc.cli.main import main; main()"
FRAMES = clips.natural(4)


@pytest.fixture
def small(tmp_path, save):
    """Run a command line, or a `program`, where the other libraries cannot be imported."""
    save("in.y4m", FRAMES, fps=10)

    def run(line="", program=COMMAND, data=b""):
        command = [sys.executable, "-c", PRELUDE + program, *line.split()]
        return subprocess.run(command, cwd=tmp_path, input=data, capture_output=True)

    return run


def test_y4m_is_encoded_decoded_and_measured(small, tmp_path):
    for line in "encode in.y4m --kbps 24 -o a.atv", "decode a.atv -o b.y4m", "psnr in.y4m b.y4m":
        assert small(line).returncode == 0
    assert psnr(FRAMES, decode(tmp_path / "a.atv")).mean.y > 28


@pytest.mark.parametrize("raw", [False, True])
def test_a_pipe_becomes_packets(small, tmp_path, raw):
    data = b"".join(f.to_bytes() for f in FRAMES) if raw else (tmp_path / "in.y4m").read_bytes()
    options = "--kbps 24 --preset fast" + " --size 48x40 --fps 10" * raw
    with socket.socket(type=socket.SOCK_DGRAM) as port:
        port.bind(("127.0.0.1", 0))
        port.settimeout(60)
        assert (
            small(f"send - udp://127.0.0.1:{port.getsockname()[1]} {options}", data=data).returncode
            == 0
        )
        receiver, shown = Receiver(), []
        while receiver.length is None:
            shown += receiver.push(port.recv(5000))
    assert psnr(FRAMES[-1], shown[-1]).mean.y > 28


@pytest.mark.parametrize(
    ("line", "package"),
    [
        ("encode in.mp4 --qp 30 -o a.atv", "av"),
        ("encode in.y4m --qp 30 -o a.atv --recon b.mkv", "av"),
        ("send testsrc udp://127.0.0.1:9 --camera lavfi --kbps 9 --preset fast", "av"),
        ("encode in.y4m --qp 30 -o a.atv --resize 24x20", "opencv-python-headless"),
        ("psnr in.y4m in.y4m --plot p.png", "matplotlib"),
        ("bench in.y4m", r"(av|scipy|matplotlib)"),
    ],
)
def test_a_missing_library_is_named(small, save, line, package):
    save("in.mp4", FRAMES)
    result = small(line)
    assert result.returncode == 1
    assert re.fullmatch(f"atomvc: error: .* pip install {package}\\s*", result.stderr.decode())


def test_a_program_is_told_too(small):
    result = small(program="import atomvc; next(atomvc.read_video('in.y4m')).to_bgr()")
    assert b"MissingLibraryError: converting a frame needs PyAV" in result.stderr
