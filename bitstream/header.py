"""The stream header: what a decoder must know before the first frame."""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from atomvc.bitstream.fields import Cursor, MalformedError, checksum, varint
from atomvc.bitstream.formats import FORMATS, Format, Tool, newest_format
from atomvc.errors import SettingsError, StreamError, VideoError
from atomvc.frame import MAX_HEIGHT, MAX_WIDTH, VideoInfo
from atomvc.plugins.registry import MAX_NAME_LENGTH, NAME

MAGIC = b"ATV"
MAX_ATTACHMENT_BYTES = 1 << 20
MAX_RATIO_TERM = (1 << 31) - 1  # what Y4M readers and FFmpeg's rationals hold

# The description's bits, lowest first. The usual ones fit in a varint of one byte.
SQUARE_PIXELS = 1
DESCRIBED: dict[str, tuple[Any, ...]] = {
    "siting": (None, "center", "left", "topleft"),
    "full_range": (None, False, True),
    "matrix": (None, "bt601", "bt709", "bt2020"),
    "field_order": ("progressive", "top", "bottom"),
}
HAS_ASPECT, HAS_ATTACHMENT = 1 << 9, 1 << 10
FIRST_CHOICE_BIT, CHOICE_BITS = 1, 2
DESCRIPTION_BITS = 11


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

    @property
    def tables(self) -> int:
        """The number of the set of trained tables."""
        return self.format.table_set


def pack_header(header: Header) -> bytes:
    info = header.info
    if problem := _size_problem(info.width, info.height):
        raise VideoError(problem)
    if len(header.attachment) > MAX_ATTACHMENT_BYTES:
        raise SettingsError(
            f"the dictionary takes {len(header.attachment)} bytes; "
            f"a stream can carry at most {MAX_ATTACHMENT_BYTES}"
        )
    description = sum(
        choices.index(getattr(info, name)) << FIRST_CHOICE_BIT + CHOICE_BITS * place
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
    if Tool.OUTSIDE_RESIDUAL in header.tools:
        if not NAME.fullmatch(name := header.residual_coder):
            raise SettingsError(f"a stream cannot name the residual coder {name!r}")
        optional += varint(len(name)) + name.encode()
    numbers = (header.format.version, int(header.tools), header.tables, info.width, info.height)
    packed = MAGIC + b"".join(map(varint, numbers)) + _pack_ratio(info.fps, "frame rate")
    packed += varint(description) + optional
    return packed + checksum(packed)


def read_header(cursor: Cursor) -> Header:
    """Raises StreamError for a header that cannot be used, IncompleteError for part of one."""
    start = cursor.position
    if any(cursor.byte() != expected for expected in MAGIC):
        raise StreamError("not an atomvc stream")
    try:
        if (version := cursor.varint()) not in FORMATS:
            raise _unknown(f"format version {version}")
        stream_format = FORMATS[version]
        tools, tables, width, height = (cursor.varint() for _ in range(4))
        fps = _read_ratio(cursor)
        description = cursor.varint()
        aspect = Fraction(1) if description & SQUARE_PIXELS else None
        if description & HAS_ASPECT:
            aspect = _read_ratio(cursor)
        attachment = _read_attachment(cursor) if description & HAS_ATTACHMENT else b""
        is_named = tools & int(stream_format.tools & Tool.OUTSIDE_RESIDUAL)
        residual_coder = _read_name(cursor) if is_named else ""
        cursor.verify(start)
    except MalformedError:
        raise StreamError("the stream's header is damaged") from None
    if unknown_tools := tools & ~int(stream_format.tools):
        raise _unknown(f"coding tool {unknown_tools.bit_length() - 1}")
    if tables != stream_format.table_set:
        raise _unknown(f"table set {tables}")
    if problem := _size_problem(width, height):
        raise StreamError(problem)
    info = VideoInfo(width, height, fps, aspect=aspect, **_described_fields(description))
    return Header(info, Tool(tools), attachment, stream_format, residual_coder)


def _pack_ratio(ratio: Fraction, name: str) -> bytes:
    if not Fraction(1, MAX_RATIO_TERM) <= ratio <= MAX_RATIO_TERM:
        raise VideoError(f"a {name} of {ratio} is out of range")
    nearest = Fraction(ratio).limit_denominator(MAX_RATIO_TERM // math.ceil(ratio))
    return varint(nearest.numerator) + varint(nearest.denominator)


def _read_ratio(cursor: Cursor) -> Fraction:
    terms = cursor.varint(), cursor.varint()
    if not all(1 <= term <= MAX_RATIO_TERM for term in terms):
        raise MalformedError
    return Fraction(*terms)


def _read_attachment(cursor: Cursor) -> bytes:
    length = cursor.varint()
    if length > MAX_ATTACHMENT_BYTES:
        raise MalformedError
    return cursor.take(length)


def _read_name(cursor: Cursor) -> str:
    length = cursor.varint()
    if length > MAX_NAME_LENGTH or not NAME.fullmatch(name := str(cursor.take(length), "latin-1")):
        raise MalformedError
    return name


def _described_fields(description: int) -> dict[str, Any]:
    if description >> DESCRIPTION_BITS:
        raise _unknown(f"description flag {description.bit_length() - 1}")
    fields, codes = {}, description >> FIRST_CHOICE_BIT
    for name, choices in DESCRIBED.items():
        codes, code = divmod(codes, 1 << CHOICE_BITS)
        if code >= len(choices):
            raise _unknown(f"{name} code {code}")
        fields[name] = choices[code]
    return fields


def _size_problem(width: int, height: int) -> str | None:
    if 1 <= width <= MAX_WIDTH and 1 <= height <= MAX_HEIGHT:
        return None
    return f"a picture of {width}x{height} is outside the limits, 1x1 to {MAX_WIDTH}x{MAX_HEIGHT}"


def _unknown(feature: str) -> StreamError:
    return StreamError(f"the stream uses {feature}, which this release of atomvc does not know")
