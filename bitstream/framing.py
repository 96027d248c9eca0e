"""The elements that follow the header: units, the checksums of their groups, and marks."""

import enum
from dataclasses import dataclass, field

from atomvc.bitstream.fields import (
    CHECKSUM_BYTES,
    CHECKSUM_SEED,
    checksum,
    varint,
)
from atomvc.bitstream.formats import Tool
from atomvc.bitstream.header import Header
from atomvc.frame import MAX_DATA_BYTES
from atomvc.jit import inline

MAX_UNIT_FRAMES = 32
GROUP_FRAMES = 16  # a group closes once it holds this many: a bit of checksum a frame
MAX_FRAMES_PER_BYTE = 8  # the densest stream: 32 frames in a tag, a length and a checksum
MAX_GAP_FRAMES = MAX_FRAMES_PER_BYTE  # A gap takes one byte.
MAX_BYTES_PER_PIXEL = 6  # four times the raw picture
SIZE_MARGIN = 64  # pixels: leaves room for the whole blocks that cover a tiny picture

# An element's first byte. Those under MEDIUM_TAG are the length of a one-frame unit.
MEDIUM_TAG = 0x80  # + the high six bits of (length - MEDIUM_TAG); the low eight follow
GENERAL_TAG = 0xC0  # + frames - 1; the length follows as a varint
DATA_TAG = 0xE0  # The frames' data follow, and then their unit.
GAP_TAG = 0xE8  # + MAX_GAP_FRAMES * (its kind - 1) + frames - 1
CLOSE_TAG = 0xFE  # closes a group early; its checksum follows
MARK_TAG = 0xFF
MAX_MEDIUM_LENGTH = MEDIUM_TAG + ((GENERAL_TAG - MEDIUM_TAG) << 8) - 1

KEY_SYNC, END_SYNC = b"\xffK", b"\xffE"


class Gap(enum.IntEnum):
    """Why a unit has no pictures. A link's recording has such units, which repeat the last."""

    NONE = 0
    SKIPPED = 1  # Its frames were never coded, so later frames do not count them as distance.
    MISSED = 2  # They were coded, but did not arrive.


@dataclass(frozen=True)
class Unit:
    """One arithmetic codeword, which holds 1 to 32 frames.

    `enhancement` is, in scalable streams, one byte string for each frame. A reader fills in
    `first_frame` and `size`, and a writer ignores them. `size` is the number of bytes by which
    the unit lengthens the finished stream, so the sizes add up to the file.

    `data` has a byte string for each frame, or none at all. `sound` is the frames' Opus packets.
    """

    payload: bytes
    key: bool
    frame_count: int
    enhancement: tuple[bytes, ...] = ()
    first_frame: int = field(default=0, compare=False)
    size: int = field(default=0, compare=False)
    data: tuple[bytes, ...] = field(default=(), kw_only=True)
    sound: bytes = field(default=b"", kw_only=True)
    gap: Gap = field(default=Gap.NONE, kw_only=True)


@dataclass(frozen=True)
class Mark:
    """A place that can be found again: a key unit or the end, after `frame` frames."""

    sync: bytes
    frame: int


def max_unit_bytes(header: Header, frame_count: int) -> int:
    """The most that a unit's payload and enhancements may hold, which bounds a reader's memory."""
    return max_frame_bytes(header.info.width, header.info.height) * frame_count


@inline
def max_frame_bytes(width: int, height: int) -> int:
    return MAX_BYTES_PER_PIXEL * (width + SIZE_MARGIN) * (height + SIZE_MARGIN)


def pack_unit(header: Header, unit: Unit, first_frame: int) -> bytes:
    if len(unit.sound) != header.sound_bytes(first_frame, unit.frame_count):
        raise ValueError("a unit has the packets of sound that start during its frames")
    if unit.gap:
        return _pack_gap(header, unit) + unit.sound
    if unit.data and len(unit.data) != unit.frame_count:
        raise ValueError("a unit has data for each of its frames, or for none")
    return pack_data(unit.data) + _pack_pictures(header, unit) + unit.sound


def pack_data(data: tuple[bytes, ...]) -> bytes:
    """A bit for each frame says whether it has any. If none has, this takes no bytes."""
    if not any(data):
        return b""
    if any(len(part) > MAX_DATA_BYTES for part in data):
        raise ValueError(f"a frame has at most {MAX_DATA_BYTES} bytes of data")
    bearers = sum(1 << index for index, part in enumerate(data) if part)
    parts = b"".join(varint(len(part)) + part for part in data if part)
    return bytes([DATA_TAG]) + varint(bearers) + parts


def _pack_gap(header: Header, unit: Unit) -> bytes:
    if not header.has_gaps or unit.key or not 1 <= unit.frame_count <= MAX_GAP_FRAMES:
        raise ValueError(f"a gap has 1 to {MAX_GAP_FRAMES} frames, in a stream that allows gaps")
    return bytes([GAP_TAG + MAX_GAP_FRAMES * (unit.gap - 1) + unit.frame_count - 1])


def _pack_pictures(header: Header, unit: Unit) -> bytes:
    if not 1 <= unit.frame_count <= MAX_UNIT_FRAMES:
        raise ValueError(f"a unit holds 1 to {MAX_UNIT_FRAMES} frames, not {unit.frame_count}")
    if len(unit.enhancement) != _enhancement_count(header, unit.frame_count):
        raise ValueError("a unit has one enhancement a frame if the stream is scalable, else none")
    body = b"".join((unit.payload, *unit.enhancement))
    if len(body) > max_unit_bytes(header, unit.frame_count):
        raise ValueError(f"a unit of {len(body)} bytes is too large for its pictures")
    tag = unit_tag(unit.frame_count, len(unit.payload))
    return tag + b"".join(varint(len(part)) for part in unit.enhancement) + body


def unit_tag(frame_count: int, length: int) -> bytes:
    """What tells a unit's frames and the length of its payload."""
    if frame_count > 1 or length > MAX_MEDIUM_LENGTH:
        return bytes([GENERAL_TAG + frame_count - 1]) + varint(length)
    if length >= MEDIUM_TAG:
        return ((MEDIUM_TAG << 8) + length - MEDIUM_TAG).to_bytes(2, "big")
    return bytes([length])


def pack_mark(mark: Mark) -> bytes:
    packed = mark.sync + varint(mark.frame)
    return packed + checksum(packed)


@inline
def group_seed(first_frame: int) -> int:
    """Ties a group's checksum to its place, so that a missing or repeated group is noticed."""
    return CHECKSUM_SEED ^ (first_frame & 0xFFFF)


def ending_size(frame_count: int, open_frames: int) -> int:
    """The bytes that would end a stream after a unit that brings its group to `open_frames`."""
    early_close = 0 < open_frames < GROUP_FRAMES
    closing = early_close + (CHECKSUM_BYTES if open_frames else 0)
    return closing + len(END_SYNC) + len(varint(frame_count)) + CHECKSUM_BYTES


def _enhancement_count(header: Header, frame_count: int) -> int:
    return frame_count if Tool.SCALABLE in header.tools else 0
