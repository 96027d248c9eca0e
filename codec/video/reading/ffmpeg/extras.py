"""Files that hold more than FFmpeg, or a player, shows of them."""

import re
import struct
from contextlib import suppress
from typing import BinaryIO

from atomvc.video.formats import JPEG, TIFF, UNUSUAL_JPEG
from atomvc.video.reading.source import Source

_HEAD_BYTES = 1 << 18  # This is room for the EXIF data and colour profile that come first.
_TAIL_BYTES = 1 << 24  # This is room for the index that follows a long recording's last packet.
_FILE_START = re.compile(
    rb"FLV\x01.\0\0\0\x09|"
    rb"\0\0\0.ftyp|\x1a\x45\xdf\xa3.{0,40}\x42\x82|RIFF....AVI ",
    re.DOTALL,
)
_TIFF_ENTRY_BYTES = 12


def has_more_pictures(source: Source) -> bool:
    """A TIFF's further pages, or what phones append to a JPEG: a gain map, a depth map, a clip."""
    if source.length is None:
        return False
    with suppress(struct.error):
        if source.format is TIFF:
            order = "<" if source.head.startswith(b"II") else ">"
            (directory,) = struct.unpack(f"{order}I", source.head[4:8])
            (entries,) = struct.unpack(f"{order}H", _read(source.file, directory, 2))
            return any(_read(source.file, directory + 2 + entries * _TIFF_ENTRY_BYTES, 4))
    if source.format in (JPEG, UNUSUAL_JPEG):
        head = _read(source.file, 0, _HEAD_BYTES)
        return any(mark in head for mark in (b"MPF\0II*\0", b"MPF\0MM\0*", b"Camera:MotionPhoto"))
    return False


def has_a_file_appended(file: BinaryIO, last_byte: int) -> bool:
    """Whether an FLV, MP4, Matroska or AVI file begins after the last packet that FFmpeg found."""
    return last_byte > 0 and bool(_FILE_START.search(_read(file, last_byte, _TAIL_BYTES)))


def _read(file: BinaryIO, offset: int, size: int) -> bytes:
    file.seek(offset)
    return file.read(size)
