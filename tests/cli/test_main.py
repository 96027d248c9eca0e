import os
import re
import signal
from pathlib import Path

import pytest

from atomvc.cli.interrupts import handling_interrupts, uninterrupted

SLOW_IMPORTS = {"numba", "av", "cv2", "scipy", "matplotlib"}


@pytest.mark.parametrize(
    ("line", "unwanted"),
    [("--help", SLOW_IMPORTS | {"numpy"}), ("psnr a_16x12.yuv a.y4m --threads 1", SLOW_IMPORTS)],
)
def test_light_commands_import_nothing_slow(start, noise, save, line, unwanted):
    save("a_16x12.yuv", noise())
    save("a.y4m", noise())
    process = start(line, ["-X", "importtime"])
    imported = set(re.findall(r"\| +(\w+)$", process.communicate()[1].decode(), re.MULTILINE))
    assert process.returncode == 0
    assert "click" in imported
    assert not imported & unwanted


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("transcode", 2, "No such command"),
        ("psnr a.yuv", 2, "OTHER"),
        ("psnr a.yuv b.yuv --threads 0", 2, "--threads"),
        ("psnr a.yuv b.yuv --size big", 2, "not a picture size"),
        ("psnr a.yuv b.yuv", 1, "cannot read a.yuv"),
    ],
)
def test_a_failure_is_one_line_and_its_status(atomvc, line, status, message):
    result = atomvc(line)
    assert (result.status, result.out, result.err.count("\n")) == (status, "", 1)
    assert message in result.err


def test_quiet_drops_notices(atomvc, save):
    save("a.yuv", bytes(38016))
    assert "assuming QCIF" in atomvc("psnr a.yuv a.yuv").err
    assert not atomvc("psnr a.yuv a.yuv --quiet").err


def test_a_closed_pipe_ends_in_silence(start, noise, save):
    save("a.y4m", noise())
    with start("psnr - a.y4m") as process:
        process.stdout.close()
        process.stdin.write(save("b.y4m", noise()).read_bytes())
        process.stdin.close()
        assert (process.stderr.read(), process.wait()) == (b"", 1)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_standard_output_is_one_line(start, noise, save):
    save("a.y4m", noise())
    with Path("/dev/full").open("wb") as full:
        process = start("psnr a.y4m a.y4m", stdout=full)
    assert process.communicate()[1].splitlines() == [b"atomvc: error: No space left on device"]
    assert process.returncode == 1


@pytest.mark.skipif(os.name != "posix", reason="Windows kills the process outright")
def test_ctrl_c_is_not_lost_while_ffmpeg_waits_on_a_pipe(start, noise, save_container):
    data = save_container("a.mkv", noise(30, 176, 144)).read_bytes()
    with start("psnr - a.mkv") as process:
        process.stdin.write(data[: len(data) // 2])  # more than a pipe holds, so it is being read
        process.stdin.flush()
        process.terminate()
        assert process.wait(60) == 130
        assert b"Traceback" not in process.stderr.read()


def test_an_interrupt_waits_for_a_write_to_end():
    steps = []
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt), handling_interrupts(), uninterrupted():
        signal.raise_signal(signal.SIGINT)
        steps.append("written")
    signal.signal(signal.SIGINT, previous)
    assert steps == ["written"]
