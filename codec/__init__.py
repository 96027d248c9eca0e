"""A matching-pursuit video codec for very low bit rates.

    video = atomvc.read_video("foreman_qcif.yuv", fps=30, step=3)
    stream = atomvc.encode(video, atomvc.Settings(kbps=24))
    atomvc.write_video("decoded.y4m", atomvc.decode(stream))

Each name is imported when it is first used, so that a program pays only for what it needs.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from atomvc.decoder import Decoder, decode
    from atomvc.encoder import Encoder, Packet, encode
    from atomvc.errors import (
        AtomvcError,
        DamagedStreamError,
        OutputError,
        SettingsError,
        StreamError,
        VideoError,
    )
    from atomvc.frame import Frame, VideoInfo
    from atomvc.metrics import psnr
    from atomvc.settings import Settings
    from atomvc.video import Video, read_video, write_video

__all__ = [
    "AtomvcError",
    "DamagedStreamError",
    "Decoder",
    "Encoder",
    "Frame",
    "OutputError",
    "Packet",
    "Settings",
    "SettingsError",
    "StreamError",
    "Video",
    "VideoError",
    "VideoInfo",
    "decode",
    "encode",
    "psnr",
    "read_video",
    "write_video",
]

_HOMES = ("errors", "settings", "frame", "video", "metrics", "decoder", "encoder")  # lightest first


def __getattr__(name: str) -> Any:
    for home in _HOMES if name in __all__ else ():
        if hasattr(module := importlib.import_module(f"atomvc.{home}"), name):
            return getattr(module, name)
    raise AttributeError(f"module 'atomvc' has no attribute {name!r}")
