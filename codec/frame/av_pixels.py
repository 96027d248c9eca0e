"""Planes to and from PyAV's pictures. PyAV is slow to import, so import this where it is used."""

import re
from typing import Any, Literal

import av
import numpy as np
from av.video.reformatter import ColorRange, Colorspace, Interpolation
from numpy.typing import NDArray

from atomvc.frame.pixels import Planes, to_8_bit_420

Matrix = Literal["bt601", "bt709", "bt2020"]

# Values of FFmpeg's AVColorSpace. BT.601 and BT.2020 each have two.
CODE_OF_MATRIX: dict[Matrix, int] = {"bt709": 1, "bt601": 6, "bt2020": 9}
MATRIX_OF_CODE: dict[int, Matrix] = {1: "bt709", 5: "bt601", 6: "bt601", 9: "bt2020", 10: "bt2020"}
CODE_OF_RANGE = {None: ColorRange.UNSPECIFIED, False: ColorRange.MPEG, True: ColorRange.JPEG}

_CAREFUL = (
    Interpolation.BICUBIC
    | Interpolation.ACCURATE_RND
    | Interpolation.FULL_CHR_H_INT
    | Interpolation.FULL_CHR_H_INP
)
_PLANAR_FORMAT = re.compile(r"(gray|yuv[aj]?4\d\dp)(\d\dle|9le)?")
_FLOAT_GREYS = {"grayf16le": "<f2", "grayf16be": ">f2", "grayf32le": "<f4", "grayf32be": ">f4"}


def is_rgb(layout: av.VideoFormat) -> bool:
    return layout.is_rgb or layout.has_palette


def bit_depth(layout: av.VideoFormat) -> int:
    return max([8, *(component.bits for component in layout.components)])


def subsampling(layout: av.VideoFormat) -> str:
    """The digits of the chroma resolution, such as 420. RGB is 444 and grey is 400."""
    if is_rgb(layout):
        return "444"
    if len(layout.components) < 3:
        return "400"
    across, down = layout.chroma_width(4), layout.chroma_height(4)
    return {(2, 2): "420", (2, 4): "422", (1, 4): "411", (1, 1): "410", (4, 2): "440"}.get(
        (across, down), "444"
    )


def planes_of(picture: av.VideoFrame) -> Planes:
    """YUV keeps its range and matrix; RGB becomes limited-range BT.601."""
    if float_type := _FLOAT_GREYS.get(picture.format.name):  # FFmpeg would stretch their range.
        levels = np.nan_to_num(_samples(picture.planes[0], float_type)).clip(0, 1)
        return to_8_bit_420([np.rint(255 * levels)])
    if not _PLANAR_FORMAT.fullmatch(picture.format.name):
        picture = _make_planar(picture)
    bits = bit_depth(picture.format)
    sample_type = "u1" if bits == 8 else "<u2"
    return to_8_bit_420([_samples(plane, sample_type) for plane in picture.planes[:3]], bits)


def picture_of(planes: Planes, full_range: bool | None, matrix: Matrix | None) -> av.VideoFrame:
    height, width = planes[0].shape
    picture = av.VideoFrame(width, height, "yuv420p")
    for target, plane in zip(picture.planes, planes, strict=True):
        _samples(target, "u1")[:] = plane
    picture.color_range = CODE_OF_RANGE[full_range]
    if matrix is not None:
        picture.colorspace = CODE_OF_MATRIX[matrix]
    return picture


def bgr_of(picture: av.VideoFrame) -> NDArray[np.uint8]:
    converted = picture.reformat(format="bgr24", interpolation=_CAREFUL, threads=1)
    return np.array(converted.to_ndarray(), np.uint8, order="C")


def _make_planar(picture: av.VideoFrame) -> av.VideoFrame:
    if is_rgb(picture.format):
        return picture.reformat(
            format="yuv444p",
            dst_colorspace=Colorspace.ITU601,
            dst_color_range=ColorRange.MPEG,
            interpolation=_CAREFUL,
            threads=1,
        )
    chroma = subsampling(picture.format)
    name = "gray" if chroma == "400" else f"yuv{chroma}p"
    depth = "16le" if bit_depth(picture.format) > 8 else ""
    return picture.reformat(format=name + depth, interpolation=_CAREFUL, threads=1)


def _samples(plane: Any, sample_type: str) -> NDArray[Any]:
    sample = np.dtype(sample_type)
    strides = plane.line_size, sample.itemsize
    if plane.line_size < 0:  # stored bottom row first
        last_row = -plane.line_size * (plane.height - 1)
        return np.ndarray((plane.height, plane.width), sample, plane, last_row, strides)
    return np.ndarray((plane.height, plane.width), sample, plane, 0, strides)
