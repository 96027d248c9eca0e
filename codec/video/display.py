"""What a player does to a decoded picture: turn it upright, and bring HDR to the usual range."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import av
import av.filter
import numpy as np
from av.video.reformatter import ColorRange, ColorTrc

from atomvc.frame import Frame, VideoInfo, av_pixels
from atomvc.frame.pixels import Plane
from atomvc.video.layouts import SITING_AFTER_AVERAGING
from atomvc.video.notices import log, note_reduction
from atomvc.video.selection import resize_frame

_HDR_TRANSFERS = ColorTrc.SMPTE2084, ColorTrc.ARIB_STD_B67
_TONE_MAPPING = (
    "intent=perceptual:out_transfer=bt709:out_primaries=bt709:out_color_matrix=bt709:out_range=tv"
)


@dataclass(frozen=True)
class Orientation:
    """A transposition, then the direction (1 or -1) in which rows and columns are taken."""

    transposed: bool = False
    row_step: int = 1
    column_step: int = 1

    @classmethod
    def of(cls, picture: av.VideoFrame) -> "Orientation":
        side_data: Any = picture.side_data.get("DISPLAYMATRIX")
        if side_data is None:
            return cls()
        # The display matrix moves (x, y) to (a x + c y, b x + d y).
        (a, b), (c, d) = np.frombuffer(side_data, np.int32).reshape(3, 3)[:2, :2].tolist()
        transposed = abs(b) > abs(a)
        down, across = (b, c) if transposed else (d, a)
        return cls(transposed, -1 if down < 0 else 1, -1 if across < 0 else 1)

    def apply(self, plane: Plane) -> Plane:
        turned = plane.T if self.transposed else plane
        return np.ascontiguousarray(turned[:: self.row_step, :: self.column_step])


class Display:
    """Shows every picture of a video at the size, and the way up, of the first."""

    def __init__(self, name: str, first: av.VideoFrame) -> None:
        self._orientation = Orientation.of(first)
        self._stored_size = first.width, first.height
        self._tone_mapper = _tone_mapper(first) if first.color_trc in _HDR_TRANSFERS else None
        self._first = first
        layout = first.format
        note_reduction(name, av_pixels.bit_depth(layout), av_pixels.subsampling(layout))
        if self._tone_mapper:
            log.info("%s: HDR is tone-mapped to BT.709", name)
        if _is_transparent(first):
            log.info("%s: transparency is dropped", name)

    def info(self, fps: Fraction, frame_count: int | None, aspect: Fraction | None) -> VideoInfo:
        width, height = self._stored_size
        if self._orientation.transposed:
            width, height, aspect = height, width, 1 / aspect if aspect else None
        first = self._first
        full_range = {ColorRange.MPEG: False, ColorRange.JPEG: True}.get(
            ColorRange(first.color_range)
        )
        matrix = av_pixels.MATRIX_OF_CODE.get(first.colorspace)
        if self._tone_mapper:
            full_range, matrix = False, "bt709"
        elif av_pixels.is_rgb(first.format):
            full_range, matrix = False, "bt601"
        siting = SITING_AFTER_AVERAGING.get(av_pixels.subsampling(first.format))
        return VideoInfo(
            width, height, fps, frame_count, aspect or None, full_range, matrix, siting
        )

    def show(self, picture: av.VideoFrame) -> Frame:
        if self._tone_mapper:
            self._tone_mapper.vpush(picture)
            picture = self._tone_mapper.vpull()
        elif _colour_model(picture) != _colour_model(self._first):
            picture = _recolour(picture, like=self._first)
        frame = resize_frame(Frame.from_av(picture), self._stored_size)
        y, u, v = map(self._orientation.apply, frame.planes)
        return Frame(y, u, v)


def _tone_mapper(first: av.VideoFrame) -> av.filter.Graph:
    graph = av.filter.Graph()
    graph.link_nodes(
        graph.add(
            "buffer",
            f"video_size={first.width}x{first.height}:pix_fmt={first.format.name}:time_base=1"
            f":colorspace={first.colorspace}:range={first.color_range}",
        ),
        graph.add("scale", _TONE_MAPPING),
        graph.add("format", "yuv420p16le"),
        graph.add("buffersink"),
    ).configure()
    return graph


def _colour_model(picture: av.VideoFrame) -> tuple[bool, bool]:
    return av_pixels.is_rgb(picture.format), picture.color_range == ColorRange.JPEG


def _recolour(picture: av.VideoFrame, like: av.VideoFrame) -> av.VideoFrame:
    """Picture editors save some of a sequence as grey and some as RGB; their ranges must agree."""
    if av_pixels.is_rgb(like.format):
        return picture.reformat(format="rgb24", threads=1)
    return picture.reformat(
        format="yuv444p", dst_colorspace="ITU601", dst_color_range=like.color_range, threads=1
    )


def _is_transparent(picture: av.VideoFrame) -> bool:
    layout = picture.format
    if not layout.has_palette and not any(part.is_alpha for part in layout.components):
        return False
    return bool(picture.to_ndarray(format="rgba")[..., 3].min() < 255)
