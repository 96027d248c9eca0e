"""Where and when a track's samples were taken: its chroma siting and its field order."""

import io
import re
from contextlib import suppress

import av

from atomvc.video.ffmpeg import Filters
from atomvc.video.layouts import FieldOrder, Siting

# The keys are values of FFmpeg's AVChromaLocation and AVFieldOrder.
_SITINGS: dict[int, Siting] = {1: "left", 2: "center", 3: "topleft"}
_FIELD_ORDERS: dict[int, FieldOrder] = {2: "top", 3: "bottom", 4: "top", 5: "bottom"}

# Matroska's ChromaSitingHorz and ChromaSitingVert: 1 is on the luma sample, and 2 is halfway.
_MATROSKA_SITING = re.compile(rb"\x55\xb7\x81(.)\x55\xb8\x81(.)", re.DOTALL)
_MATROSKA_SITINGS: dict[bytes, Siting] = {b"\1\2": "left", b"\2\2": "center", b"\1\1": "topleft"}


def siting_of(track: av.VideoStream, picture: av.VideoFrame) -> Siting | None:
    """What the file says, or what its codec's standard fixes."""
    location = getattr(picture, "chroma_location", None)
    return _siting_in_a_copied_header(track) if location is None else _SITINGS.get(location)


def field_order_of(track: av.VideoStream, picture: av.VideoFrame) -> FieldOrder:
    """The picture's own word counts before the container's. Only a filter can read it."""
    if not picture.interlaced_frame:
        return _FIELD_ORDERS.get(track.codec_context.field_order, "progressive")
    return "bottom" if Filters("select=not(interlace_type-BOTTOMFIRST)").passes(picture) else "top"


def _siting_in_a_copied_header(track: av.VideoStream) -> Siting | None:
    """PyAV 18 does not report the siting, but FFmpeg writes it into a Matroska track's header."""
    header = io.BytesIO()
    with suppress(av.FFmpegError, ValueError), av.open(header, "w", "matroska") as copy:
        copy.add_stream_from_template(track, opaque=True)
        copy.start_encoding()
    found = _MATROSKA_SITING.search(header.getvalue())
    return _MATROSKA_SITINGS.get(found[1] + found[2]) if found else None
