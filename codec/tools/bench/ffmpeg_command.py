"""Encoding through an ffmpeg program, whose peers may be newer than PyAV's.

Two passes always need one, as PyAV cannot carry the first one's log to the second.
"""

import os
import re
import shutil
import subprocess
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import av
import numpy as np

from atomvc.frame import Frame
from atomvc.tools.bench.clip import Clip
from atomvc.tools.bench.job import PeerError
from atomvc.tools.bench.peer_table import PeerRecipe

_STREAM_NAME = "stream"
_CPU_TIMES = re.compile(r"bench: utime=([\d.]+)s stime=([\d.]+)s")
_VERSION = re.compile(r"ffmpeg version (\S+)")


@dataclass(frozen=True)
class Ffmpeg:
    """Saved results are named after its `repr`, so they outlive a move of the program."""

    version: str
    program: str = field(default="ffmpeg", repr=False)
    encoders: frozenset[str] = field(default=frozenset(), repr=False)

    def encode(
        self, clip: Clip, recipe: PeerRecipe, options: dict[str, str]
    ) -> tuple[list[bytes], float]:
        """The packets, and the CPU seconds less those of two blank frames, which are start-up."""
        packets, seconds = self._encode(clip, recipe, options)
        y, u, v = (np.full_like(plane, 128) for plane in clip.frames[0].planes)
        blank = Frame(y, u, v)
        start_up = self._encode(replace(clip, frames=(blank, blank)), recipe, options)[1]
        return packets, max(seconds - start_up, 0.0)

    def _encode(
        self, clip: Clip, recipe: PeerRecipe, options: dict[str, str]
    ) -> tuple[list[bytes], float]:
        info = clip.info
        command = [self.program, "-hide_banner", "-nostats", "-benchmark", "-y"]
        command += ["-f", "rawvideo", "-pixel_format", "yuv420p", "-framerate", str(info.fps)]
        command += ["-video_size", f"{info.width}x{info.height}", "-i", "-", "-c:v", recipe.encoder]
        for name, value in options.items():
            command += [f"-{name}:v", value]
        passes = [["-pass", "1"], ["-pass", "2"]] if recipe.two_pass else [[]]
        output = ["-f", recipe.container, _STREAM_NAME]
        pictures = b"".join(frame.to_bytes() for frame in clip.frames)
        with TemporaryDirectory() as folder:
            seconds = sum(_run([*command, *each, *output], pictures, folder) for each in passes)
            with (
                Path(folder, _STREAM_NAME).open("rb") as file,
                av.open(file, "r", recipe.container) as stream,
            ):
                return [bytes(packet) for packet in stream.demux() if packet.size], seconds


@cache
def find_ffmpeg(program: str = "ffmpeg") -> Ffmpeg | None:
    """None if there is no such program, or if it is not ffmpeg."""
    if (found := shutil.which(program)) is None:
        return None
    command = [str(Path(found).absolute()), "-nostdin", "-encoders"]
    try:
        listing = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace"
        )
    except OSError:
        return None
    if (version := _VERSION.search(listing.stderr)) is None:
        return None
    # A bare name stays bare, so that each machine of a cluster finds its own.
    name = program if Path(program).name == program else command[0]
    return Ffmpeg(version[1], name, frozenset(listing.stdout.split()))


def _run(command: list[str], pictures: bytes, folder: str) -> float:
    """The CPU seconds, by ffmpeg's own count."""
    environment = os.environ | {"SVT_LOG": "1"}
    try:
        finished = subprocess.run(
            command, input=pictures, capture_output=True, cwd=folder, env=environment
        )
    except OSError as error:
        raise PeerError(f"cannot run ffmpeg: {error.strerror}") from None
    messages = finished.stderr.decode(errors="replace")
    times = _CPU_TIMES.search(messages)
    if finished.returncode or not times:
        last_line = messages.strip().rpartition("\n")[2]
        raise PeerError(f"ffmpeg failed with status {finished.returncode}: {last_line}")
    return sum(map(float, times.groups()))
