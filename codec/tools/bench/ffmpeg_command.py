"""Two-pass encoding through the ffmpeg command: PyAV cannot carry one pass's log to the next."""

import re
import subprocess
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import av

from atomvc.tools.bench.clip import Clip
from atomvc.tools.bench.job import PeerError

STREAM_NAME = "stream.ivf"

_CPU_TIMES = re.compile(r"bench: utime=([\d.]+)s stime=([\d.]+)s")


@cache
def ffmpeg_version_with(encoder: str) -> str | None:
    """The version of the ffmpeg on the path, if there is one and it has `encoder`."""
    try:
        listing = subprocess.run(
            ["ffmpeg", "-nostdin", "-encoders"], capture_output=True, text=True, errors="replace"
        )
    except OSError:
        return None
    return listing.stderr.partition("\n")[0] if encoder in listing.stdout.split() else None


def encode_in_two_passes(
    clip: Clip, encoder: str, options: dict[str, str]
) -> tuple[list[bytes], float]:
    """The packets, and the CPU seconds by ffmpeg's own count, which leaves out its start-up."""
    info = clip.info
    command = ["ffmpeg", "-hide_banner", "-nostats", "-benchmark", "-y"]
    command += ["-f", "rawvideo", "-pixel_format", "yuv420p", "-framerate", str(info.fps)]
    command += ["-video_size", f"{info.width}x{info.height}", "-i", "-", "-c:v", encoder]
    for name, value in options.items():
        command += [f"-{name}:v", value]
    pictures = b"".join(frame.to_bytes() for frame in clip.frames)
    with TemporaryDirectory() as folder:
        passes = ([*command, "-pass", number, STREAM_NAME] for number in "12")
        seconds = sum(_run(one_pass, pictures, folder) for one_pass in passes)
        with Path(folder, STREAM_NAME).open("rb") as file, av.open(file, "r") as stream:
            return [bytes(packet) for packet in stream.demux() if packet.size], seconds


def _run(command: list[str], pictures: bytes, folder: str) -> float:
    try:
        finished = subprocess.run(command, input=pictures, capture_output=True, cwd=folder)
    except OSError as error:
        raise PeerError(f"cannot run ffmpeg: {error.strerror}") from None
    messages = finished.stderr.decode(errors="replace")
    times = _CPU_TIMES.search(messages)
    if finished.returncode or not times:
        last_line = messages.strip().rpartition("\n")[2]
        raise PeerError(f"ffmpeg failed with status {finished.returncode}: {last_line}")
    return sum(map(float, times.groups()))
