"""Picture files that hold more than the one picture which FFmpeg, or a viewer, shows."""

import struct
from contextlib import suppress

from atomvc.video.source import Source

_HEAD_BYTES = 1 << 18  # This is room for the EXIF data and colour profile that come first.
_TIFF_ORDERS = {b"II*\0": "<", b"MM\0*": ">"}
_TIFF_ENTRY_BYTES = 12
_JPEG_START = b"\xff\xd8\xff"


def has_more_pictures(source: Source) -> bool:
    """A TIFF's further pages, or what phones append to a JPEG: a gain map, a depth map, a clip."""
    if source.length is None:
        return False
    with suppress(struct.error):
        if order := _TIFF_ORDERS.get(source.head[:4]):
            (directory,) = struct.unpack(f"{order}I", source.head[4:8])
            (entries,) = struct.unpack(f"{order}H", _read(source, directory, 2))
            return any(_read(source, directory + 2 + entries * _TIFF_ENTRY_BYTES, 4))
    if source.head.startswith(_JPEG_START):
        head = _read(source, 0, _HEAD_BYTES)
        return any(mark in head for mark in (b"MPF\0II*\0", b"MPF\0MM\0*", b"Camera:MotionPhoto"))
    return False


def _read(source: Source, offset: int, size: int) -> bytes:
    source.file.seek(offset)
    return source.file.read(size)
