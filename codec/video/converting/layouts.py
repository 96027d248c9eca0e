"""How the samples of one uncompressed frame lie in its bytes."""

import re
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np

from atomvc.errors import SettingsError, require
from atomvc.frame import Frame
from atomvc.frame.pixels import to_8_bit_420
from atomvc.video.converting.colours import CONVERTED_RGB, UNTAGGED, ColourTags

Siting = Literal["center", "left", "topleft"]
FieldOrder = Literal["progressive", "top", "bottom"]

# Luma samples for each chroma sample, across and down.
CHROMA_STEPS = {
    "420": (2, 2),
    "422": (2, 1),
    "444": (1, 1),
    "440": (1, 2),
    "411": (4, 1),
    "410": (4, 4),
}

_ALIASES = {
    "i420": "yuv420p",
    "iyuv": "yuv420p",
    "yv12": "yvu420p",
    "i422": "yuv422p",
    "yv16": "yvu422p",
    "i444": "yuv444p",
    "yv24": "yvu444p",
    "y8": "gray",
    "y800": "gray",
    "mono": "gray",
    "yuy2": "yuyv422",
    "yuyv": "yuyv422",
    "uyvy": "uyvy422",
}
_PLANAR_NAME = re.compile(
    rf"(?:gray|(?P<order>yuv|yvu)(?P<jpeg>j)?(?P<subsampling>{'|'.join(CHROMA_STEPS)})p)"
    r"(?:(?P<bits>9|1[0-6])(?P<endian>le|be)?)?"
)


def siting_after_averaging(subsampling: str, stated: Siting | None = None) -> Siting | None:
    """Averaging leaves chroma where it was across a row of 4:2:2, and between those of 4:4:4."""
    if subsampling == "422":
        return "center" if stated == "center" else "left"
    if subsampling == "444":
        return "center"
    return stated if subsampling == "420" else None


class Layout(Protocol):
    @property
    def bits(self) -> int: ...

    @property
    def subsampling(self) -> str: ...

    @property
    def tags(self) -> ColourTags:
        """What the layout itself says of the colours of the frames that it unpacks."""

    def frame_bytes(self, width: int, height: int) -> int: ...

    def unpack(self, data: bytes, width: int, height: int) -> Frame: ...


@dataclass(frozen=True)
class PlanarLayout:
    """One whole plane after another. Grey has the subsampling 400."""

    subsampling: str = "420"
    bits: int = 8
    big_endian: bool = False
    v_first: bool = False
    has_alpha: bool = False
    tags: ColourTags = UNTAGGED
    interlaced: bool = False

    def frame_bytes(self, width: int, height: int) -> int:
        samples = sum(rows * columns for rows, columns in self._shapes(width, height))
        return samples * self._sample_type.itemsize

    def unpack(self, data: bytes, width: int, height: int) -> Frame:
        planes, offset = [], 0
        for shape in self._shapes(width, height)[:3]:
            planes.append(np.ndarray(shape, self._sample_type, data, offset))
            offset += planes[-1].nbytes
        y, u, v = to_8_bit_420(planes, self.bits, self.interlaced)
        return Frame(y, v, u) if self.v_first else Frame(y, u, v)

    @property
    def _sample_type(self) -> np.dtype:
        return np.dtype("u1" if self.bits == 8 else ">u2" if self.big_endian else "<u2")

    def _shapes(self, width: int, height: int) -> list[tuple[int, int]]:
        luma = height, width
        if self.subsampling == "400":
            return [luma]
        across, down = CHROMA_STEPS[self.subsampling]
        chroma = -(-height // down), -(-width // across)
        return [luma, chroma, chroma, luma] if self.has_alpha else [luma, chroma, chroma]


class InterleavedLayout:
    """Any other of FFmpeg's pixel formats, such as NV12, YUYV or RGB, unpacked by FFmpeg."""

    def __init__(self, name: str) -> None:
        import av

        from atomvc.frame import av_pixels

        self._name = name
        self.bits = av_pixels.bit_depth(av.VideoFormat(name))
        self.subsampling = av_pixels.subsampling(av.VideoFormat(name))
        self.tags = CONVERTED_RGB if av_pixels.is_rgb(av.VideoFormat(name)) else UNTAGGED
        self.unpack(bytes(self.frame_bytes(2, 2)), 2, 2)  # FFmpeg names formats that it cannot read

    def frame_bytes(self, width: int, height: int) -> int:
        import av

        packer = av.CodecContext.create("rawvideo", "w")
        assert isinstance(packer, av.VideoCodecContext)
        packer.width, packer.height, packer.pix_fmt = width, height, self._name
        return packer.encode(av.VideoFrame(width, height, self._name))[0].size

    def unpack(self, data: bytes, width: int, height: int) -> Frame:
        import av

        unpacker = av.CodecContext.create("rawvideo", "r")
        assert isinstance(unpacker, av.VideoCodecContext)
        unpacker.width, unpacker.height, unpacker.pix_fmt = width, height, self._name
        return Frame.from_av(unpacker.decode(av.Packet(data))[0])


def layout_named(pixel_format: str) -> Layout:
    """The layout that FFmpeg, or a FourCC such as YV12, calls `pixel_format`."""
    name = pixel_format.lower().replace("grey", "gray")
    name = _ALIASES.get(name, name)
    if planar := _PLANAR_NAME.fullmatch(name):
        return PlanarLayout(
            subsampling=planar["subsampling"] or "400",
            bits=int(planar["bits"] or 8),
            big_endian=planar["endian"] == "be",
            v_first=planar["order"] == "yvu",
            tags=ColourTags(True, "bt601") if planar["jpeg"] else UNTAGGED,
        )
    require("av", f"the pixel format {pixel_format!r}")
    import av

    try:
        return InterleavedLayout(name)
    except (ValueError, av.FFmpegError):
        raise SettingsError(
            f"unknown pixel format {pixel_format!r}: use yuv420p, yv12, nv12, gray, yuv422p, "
            "yuv444p, yuv420p10le, yuyv422, rgb24 or another of FFmpeg's names"
        ) from None
