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

_SCALER_MATRICES = {**CODE_OF_MATRIX, "bt601": Colorspace.ITU601}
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


def planes_of(picture: av.VideoFrame, interlaced: bool = False) -> Planes:
    """YUV keeps its range and matrix; RGB becomes limited-range BT.601.

    A picture is taken as two fields if it says so itself, or if it is known to be `interlaced`.
    """
    interlaced = interlaced or picture.interlaced_frame
    if picture.format.name in _FLOAT_GREYS:
        return to_8_bit_420([np.rint(255 * _grey_levels(picture))])
    if not _PLANAR_FORMAT.fullmatch(picture.format.name):
        picture = _make_planar(picture)
    bits = bit_depth(picture.format)
    sample_type = "u1" if bits == 8 else "<u2"
    planes = [_samples(plane, sample_type) for plane in picture.planes[:3]]
    return to_8_bit_420(planes, bits, interlaced)


def planes_of_bgr(
    image: NDArray[np.uint8], full_range: bool | None, matrix: Matrix | None
) -> Planes:
    picture = av.VideoFrame.from_ndarray(np.ascontiguousarray(image), "bgr24")
    return planes_of(_yuv_of_rgb(picture, bool(full_range), matrix or "bt601"))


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


def deep_rgb_of(picture: av.VideoFrame) -> NDArray[np.uint16]:
    """Red, green and blue in 16 bits."""
    if picture.format.name in _FLOAT_GREYS:
        return np.rint(65535 * _grey_levels(picture)).astype(np.uint16)[..., None].repeat(3, 2)
    return picture.to_ndarray(format="rgb48le", threads=1).astype(np.uint16)


def _grey_levels(picture: av.VideoFrame) -> NDArray[np.float32]:
    """Floating-point grey, from 0 to 1. FFmpeg would stretch its range."""
    samples = _samples(picture.planes[0], _FLOAT_GREYS[picture.format.name])
    return np.nan_to_num(samples).clip(0, 1).astype(np.float32)


def _yuv_of_rgb(picture: av.VideoFrame, full_range: bool, matrix: Matrix) -> av.VideoFrame:
    return picture.reformat(
        format="yuv444p",
        dst_colorspace=_SCALER_MATRICES[matrix],
        dst_color_range=CODE_OF_RANGE[full_range],
        interpolation=_CAREFUL,
        threads=1,
    )


def _make_planar(picture: av.VideoFrame) -> av.VideoFrame:
    if is_rgb(picture.format):
        return _yuv_of_rgb(picture, False, "bt601")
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
