"""Each peer's version. FFmpeg cannot be asked for it, but the encoders give it when they start."""

import os
import re
import subprocess
import sys
from functools import cache

import av

from atomvc.tools.bench.ffmpeg_command import Ffmpeg
from atomvc.tools.bench.peer_table import PeerRecipe

_SIZE = "128x96"

# Some encoders write to standard error by themselves, so this runs in a process of its own.
_START_IN_PYAV = f"""
import fractions, sys, av
av.logging.restore_default_callback()
av.logging.set_libav_level(av.logging.DEBUG)
context = av.CodecContext.create(sys.argv[1], "w")
context.width, context.height = map(int, "{_SIZE}".split("x"))
context.pix_fmt, context.time_base = "yuv420p", fractions.Fraction(1, 25)
for picture in av.VideoFrame(context.width, context.height, "yuv420p"), None:
    sys.stdout.buffer.writelines(map(bytes, context.encode(picture)))
"""


def version_of(recipe: PeerRecipe, ffmpeg: Ffmpeg | None) -> str:
    """Such as `SVT-AV1 4.2.0, in ffmpeg 9.0.2`."""
    host = f"ffmpeg {ffmpeg.version}" if ffmpeg else f"PyAV {av.__version__}"
    if recipe.version_pattern is None:
        return f"{recipe.library}, in {host}"
    found = re.search(recipe.version_pattern, _greeting(recipe.encoder, ffmpeg))
    return f"{recipe.library} {found[1] if found else 'of unknown version'}, in {host}"


@cache
def _greeting(encoder: str, ffmpeg: Ffmpeg | None) -> str:
    """All that an encoder says, and writes, for one small picture."""
    command = [sys.executable, "-c", _START_IN_PYAV, encoder]
    if ffmpeg:
        command = [ffmpeg.program, "-hide_banner", "-f", "rawvideo", "-video_size", _SIZE]
        command += ["-i", "-", "-c:v", encoder, "-f", "rawvideo", "-"]
    width, height = map(int, _SIZE.split("x"))
    picture, environment = bytes(width * height * 3 // 2), os.environ | {"SVT_LOG": "3"}
    try:
        finished = subprocess.run(command, input=picture, capture_output=True, env=environment)
    except OSError:
        return ""
    return (finished.stderr + finished.stdout).decode("latin-1")
