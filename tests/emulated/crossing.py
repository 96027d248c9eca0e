"""Streams and packets between this system and an emulated one, whose Python is EMULATED_PYTHON.

`make test` does not collect this file.
"""

import os
import socket
import subprocess
import sys

import pytest

from atomvc import decode, psnr, read_video
from tests.support import clips
from tests.support.streams import pixels

HERE, THERE = sys.executable, os.environ["EMULATED_PYTHON"]
PATIENCE = 3600  # seconds, which allows for compiling under emulation


@pytest.fixture
def atomvc(tmp_path):
    """Start a command line in one of the two Pythons, in the test's folder. Wine needs pipes."""
    started = []

    def start(python, line):
        command = [python, "-m", "atomvc.cli.main", *line.split()]
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        started.append(subprocess.Popen(command, cwd=tmp_path, **pipes))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


@pytest.mark.parametrize("options", ["--preset medium", "--preset fast --low-delay"])
def test_a_stream_from_there_decodes_here_to_the_same_pictures(atomvc, save, tmp_path, options):
    frames = clips.natural(12, 176, 144)
    save("in.y4m", frames, fps=10)
    line = f"encode in.y4m --kbps 48 {options} -o a.atv --recon recon.y4m"
    assert atomvc(THERE, line).wait(PATIENCE) == 0
    decoded = list(decode(tmp_path / "a.atv"))
    assert pixels(decoded) == pixels(read_video(tmp_path / "recon.y4m"))
    assert psnr(frames, decoded).mean.y > 30


@pytest.mark.parametrize(
    ("sender", "receiver"),
    [(THERE, HERE), (HERE, THERE), (THERE, THERE)],
    ids=["out", "in", "both"],
)
def test_a_link_carries_piped_video_over_loopback(atomvc, save, tmp_path, sender, receiver):
    frames = clips.natural(20)
    with socket.socket(type=socket.SOCK_DGRAM) as trial:
        trial.bind(("127.0.0.1", 0))
        address = f"udp://127.0.0.1:{trial.getsockname()[1]}"
    receiving = atomvc(receiver, f"receive {address} -o out.y4m")
    assert b"listening" in receiving.stderr.readline()
    sending = atomvc(sender, f"send - {address} --kbps 24 --preset fast")
    sending.communicate(save("in.y4m", frames, fps=5).read_bytes(), PATIENCE)
    assert (sending.returncode, receiving.wait(PATIENCE)) == (0, 0)
    received = list(read_video(tmp_path / "out.y4m"))
    assert len(received) >= len(frames)
    assert psnr(frames[-1], received[-1]).mean.y > 28
