"""x264 as it is used on lossy links: intra refresh, a slice in each packet, and concealment."""

import re
from collections.abc import Iterator
from contextlib import suppress

import av

from atomvc import Frame
from benchmarks.links import PACKET_BYTES, Clip, Viewing, fates, surviving

_REFRESH_PERIODS = 10, 20, 40, 600  # frames
_SEEDS = 3
_START_CODE = b"\0\0\1"
_SLICES, _PARAMETER_SETS = (1, 5), (7, 8)  # types of NAL unit


class Peer:
    """It is given its parameter sets for nothing, and the refresh period that suits each loss."""

    def __init__(self, clip: Clip) -> None:
        self._clip = clip
        self._streams = [list(_encode(clip, period)) for period in _REFRESH_PERIODS]

    def psnr(self, loss: float, burst: float = 0) -> float:
        seeds = range(_SEEDS if loss else 1)
        return max(
            sum(self._view(stream, fates(loss, f"{n}", burst)).psnr for n in seeds) / len(seeds)
            for stream in self._streams
        )

    def _view(self, stream: list[list[bytes]], fate: Iterator[bool]) -> Viewing:
        decoder, viewing = av.CodecContext.create("h264", "r"), Viewing(self._clip)
        decoder.thread_count = 1
        decoder.options = {"flags": "+low_delay", "flags2": "+showall"}
        for source, units in zip(self._clip.frames, stream, strict=True):
            free, slices = _of_types(units, _PARAMETER_SETS), _of_types(units, _SLICES)
            data, pictures = b"".join(_START_CODE + u for u in free + surviving(slices, fate)), []
            with suppress(av.InvalidDataError):
                pictures = decoder.decode(av.Packet(data)) if data else []
            viewing.add(source, slices, [Frame.from_av(picture).y for picture in pictures])
        return viewing


def _encode(clip: Clip, period: int) -> Iterator[list[bytes]]:
    """The NAL units of each frame."""
    parameters = dict.fromkeys(("bitrate", "vbv-maxrate", "vbv-bufsize"), round(clip.kbps))
    parameters |= {"intra-refresh": 1, "keyint": period, "slice-max-size": PACKET_BYTES}
    parameters |= {"ref": 1, "ratetol": 0.1}
    encoder = av.CodecContext.create("libx264", "w")
    encoder.width, encoder.height = clip.info.width, clip.info.height
    encoder.framerate, encoder.time_base = clip.info.fps, 1 / clip.info.fps
    encoder.pix_fmt, encoder.thread_count = "yuv420p", 1
    encoder.options = {
        "preset": "veryslow",
        "tune": "psnr,zerolatency",
        "x264-params": ":".join(f"{key}={value}" for key, value in parameters.items()),
    }
    for number, frame in enumerate(clip.frames):
        picture = frame.to_av()
        picture.pts = number
        yield re.split(b"\0?" + _START_CODE, b"".join(map(bytes, encoder.encode(picture))))[1:]


def _of_types(units: list[bytes], types: tuple[int, int]) -> list[bytes]:
    return [unit for unit in units if unit[0] & 0x1F in types]
