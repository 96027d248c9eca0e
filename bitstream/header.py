"""The stream header: what a decoder must know before the first frame."""

import math
from dataclasses import dataclass, field, replace
from datetime import timedelta
from fractions import Fraction
from typing import Any

from atomvc.bitstream.fields import checksum, varint
from atomvc.bitstream.formats import Format, Tool, newest_format
from atomvc.bitstream.sound import SILENT, SoundLayout, sound_bytes
from atomvc.errors import SettingsError, VideoError
from atomvc.frame import MAX_HEIGHT, MAX_WIDTH, VideoInfo
from atomvc.frame.arguments import EPOCH
from atomvc.plugins.registry import NAME

MAGIC = b"ATV"
MAX_ATTACHMENT_BYTES = 1 << 20
MAX_RATIO_TERM = (1 << 31) - 1  # what Y4M readers and FFmpeg's rationals hold
OUTSIDE_THE_LIMITS = f"outside the limits, 1x1 to {MAX_WIDTH}x{MAX_HEIGHT}"

# The description's bits, lowest first. The usual ones fit in a varint of one byte.
SQUARE_PIXELS = 1
DESCRIBED: dict[str, tuple[Any, ...]] = {
    "siting": (None, "center", "left", "topleft"),
    "full_range": (None, False, True),
    "matrix": (None, "bt601", "bt709", "bt2020"),
    "field_order": ("progressive", "top", "bottom"),
}
HAS_ASPECT, HAS_ATTACHMENT = 1 << 9, 1 << 10
HAS_START_TIME, HAS_SOUND, HAS_GAPS = 1 << 11, 1 << 12, 1 << 13
FIRST_CHOICE_BIT, CHOICE_BITS = 1, 2
DESCRIPTION_BITS = 14
MICROSECONDS = 1_000_000


@dataclass(frozen=True)
class Header:
    """`attachment` carries a custom dictionary. `residual_coder` goes with OUTSIDE_RESIDUAL.

    The frame count is not stored here but in the end mark, as a live encoder cannot know it.
    """

    info: VideoInfo
    tools: Tool
    attachment: bytes = b""
    format: Format = field(default_factory=newest_format)
    residual_coder: str = ""
    sound: SoundLayout = field(default=SILENT, kw_only=True)
    has_gaps: bool = field(default=False, kw_only=True)  # whether its units may be gaps

    @property
    def tables(self) -> int:
        """The number of the set of trained tables."""
        return self.format.table_set

    def sound_bytes(self, frame: int, count: int) -> int:
        """What `count` frames carry, from this one on."""
        if not self.sound.packet_bytes:
            return 0
        return sound_bytes(self.sound, self.info.fps.as_integer_ratio(), frame, count)

    def from_frame(self, frame: int) -> "Header":
        """The header for a stream that has this one's units from that frame on."""
        info, sound = self.info.from_frame(frame), self.sound
        if sound.packet_bytes:
            sound = sound._replace(first_frame=sound.first_frame + frame)
        return replace(self, info=info, sound=sound)


def pack_header(header: Header) -> bytes:
    info = header.info
    if not (1 <= info.width <= MAX_WIDTH and 1 <= info.height <= MAX_HEIGHT):
        raise VideoError(f"a picture of {info.width}x{info.height} is {OUTSIDE_THE_LIMITS}")
    if len(header.attachment) > MAX_ATTACHMENT_BYTES:
        raise SettingsError(
            f"the dictionary takes {len(header.attachment)} bytes; "
            f"a stream can carry at most {MAX_ATTACHMENT_BYTES}"
        )
    description = sum(
        choices.index(getattr(info, name)) << (FIRST_CHOICE_BIT + CHOICE_BITS * place)
        for place, (name, choices) in enumerate(DESCRIBED.items())
    )
    optional = b""
    if info.aspect == 1:
        description |= SQUARE_PIXELS
    elif info.aspect is not None:
        description |= HAS_ASPECT
        optional += _pack_ratio(info.aspect, "pixel aspect")
    if header.attachment:
        description |= HAS_ATTACHMENT
        optional += varint(len(header.attachment)) + header.attachment
    if info.start_time:
        description |= HAS_START_TIME
        microseconds = (info.start_time - EPOCH) // timedelta(microseconds=1)
        optional += b"".join(map(varint, divmod(microseconds, MICROSECONDS)))
    if header.sound.packet_bytes:
        description |= HAS_SOUND
        optional += b"".join(map(varint, header.sound))
    if header.has_gaps:
        description |= HAS_GAPS
    if Tool.OUTSIDE_RESIDUAL in header.tools:
        if not NAME.fullmatch(name := header.residual_coder):
            raise SettingsError(f"a stream cannot name the residual coder {name!r}")
        optional += varint(len(name)) + name.encode()
    numbers = (header.format.version, int(header.tools), header.tables, info.width, info.height)
    packed = MAGIC + b"".join(map(varint, numbers)) + _pack_ratio(info.fps, "frame rate")
    packed += varint(description) + optional
    return packed + checksum(packed)


def _pack_ratio(ratio: Fraction, name: str) -> bytes:
    if not Fraction(1, MAX_RATIO_TERM) <= ratio <= MAX_RATIO_TERM:
        raise VideoError(f"a {name} of {ratio} is out of range")
    nearest = Fraction(ratio).limit_denominator(MAX_RATIO_TERM // math.ceil(ratio))
    return varint(nearest.numerator) + varint(nearest.denominator)
