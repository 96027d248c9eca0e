"""Where and when a track's samples were taken: its crop, chroma siting and field order."""

import io
import re
import struct
from contextlib import suppress

import av

from atomvc.video.converting.cropping import Crop
from atomvc.video.converting.filters import Filters
from atomvc.video.converting.layouts import FieldOrder, Siting

# The keys are values of FFmpeg's AVChromaLocation and AVFieldOrder.
_SITINGS: dict[int, Siting] = {1: "left", 2: "center", 3: "topleft"}
_FIELD_ORDERS: dict[int, FieldOrder] = {2: "top", 3: "bottom", 4: "top", 5: "bottom"}

# Matroska's ChromaSitingHorz and ChromaSitingVert: 1 is on the luma sample, and 2 is halfway.
_MATROSKA_SITING = re.compile(rb"\x55\xb7\x81(.)\x55\xb8\x81(.)", re.DOTALL)
_MATROSKA_SITINGS: dict[bytes, Siting] = {b"\1\2": "left", b"\2\2": "center", b"\1\1": "topleft"}
# Matroska's PixelCropBottom, Top, Left and Right, each a number of one byte or of two.
_MATROSKA_CROP = re.compile(
    b"".join(rb"\x54\x%s(\x81.|\x82..)" % name for name in (b"aa", b"bb", b"cc", b"dd")), re.DOTALL
)


def crop_of(track: av.VideoStream) -> Crop:
    """What the container says to cut off. The decoder applies the codec's own crop itself."""
    if (side_data := getattr(track.codec_context, "coded_side_data", None)) is not None:
        stated = side_data.get("frame_cropping")
        return Crop(*struct.unpack("<4I", stated)) if stated else Crop()
    if found := _MATROSKA_CROP.search(_copied_header(track)):
        bottom, top, left, right = (int.from_bytes(field[1:]) for field in found.groups())
        return Crop(top, bottom, left, right)
    return Crop()


def siting_of(track: av.VideoStream, picture: av.VideoFrame) -> Siting | None:
    """What the file says, or what its codec's standard fixes."""
    location = getattr(picture, "chroma_location", None)
    if location is not None:
        return _SITINGS.get(location)
    found = _MATROSKA_SITING.search(_copied_header(track))
    return _MATROSKA_SITINGS.get(found[1] + found[2]) if found else None


def field_order_of(track: av.VideoStream, picture: av.VideoFrame) -> FieldOrder:
    """The picture's own word counts before the container's. Only a filter can read it."""
    if not picture.interlaced_frame:
        return _FIELD_ORDERS.get(track.codec_context.field_order, "progressive")
    return "bottom" if Filters("select=not(interlace_type-BOTTOMFIRST)").passes(picture) else "top"


def _copied_header(track: av.VideoStream) -> bytes:
    """PyAV 18 reports neither siting nor crop, but FFmpeg writes them into a Matroska header."""
    header = io.BytesIO()
    with suppress(av.FFmpegError, ValueError), av.open(header, "w", "matroska") as copy:
        copy.add_stream_from_template(track, opaque=True)
        copy.start_encoding()
    return header.getvalue()
