"""The words of a Y4M file's header, which its reader and its writer share."""

from dataclasses import replace
from typing import Any

from atomvc.frame import VideoInfo
from atomvc.video.converting.layouts import Siting

SIGNATURE = b"YUV4MPEG2"
FRAME_LINE = b"FRAME\n"
MAX_HEADER_WRITTEN = 96  # bytes; FFmpeg 5 refuses a longer one

SITINGS: dict[str, Siting] = {"jpeg": "center", "mpeg2": "left", "paldv": "topleft"}
FIELD_ORDERS: dict[str, Any] = {"p": "progressive", "t": "top", "b": "bottom"}
RANGES = {"full": True, "limited": False}
MATRICES: dict[str, Any] = {name: name for name in ("bt601", "bt709", "bt2020")}


def y4m_header(info: VideoInfo) -> bytes:
    tags = [f"W{info.width}", f"H{info.height}", f"F{info.fps.numerator}:{info.fps.denominator}"]
    tags.append(f"I{info.field_order[0]}")
    if info.aspect:
        tags.append(f"A{info.aspect.numerator}:{info.aspect.denominator}")
    tags += [f"C420{tag}" for tag, siting in SITINGS.items() if siting == info.siting]
    tags += [
        f"XCOLORRANGE={tag.upper()}" for tag, full in RANGES.items() if full == info.full_range
    ]
    if info.matrix:
        tags.append(f"XMATRIX={info.matrix.upper()}")
    header = SIGNATURE + f" {' '.join(tags)}\n".encode()
    if len(header) > MAX_HEADER_WRITTEN:
        for field in "aspect", "fps":
            ratio = getattr(info, field)
            if ratio and ratio.denominator > 1:
                shorter = ratio.limit_denominator(ratio.denominator // 2)
                return y4m_header(replace(info, **{field: shorter}))
    return header
