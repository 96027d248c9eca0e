"""Pictures whose samples are proportional to light, as renderers make them, and not to its look."""

from functools import cache

import av
import numpy as np
from av.video.reformatter import ColorTrc
from numpy.typing import NDArray

from atomvc.frame.av_pixels import bit_depth, deep_rgb_of
from atomvc.video.notices import Notices

_WHITE = 65535
_FLOAT_BITS = "f16", "f32"  # as they are spelt in the names of pixel formats
_LOGARITHMIC = ColorTrc.LOG, ColorTrc.LOG_SQRT


def is_linear_light(picture: av.VideoFrame) -> bool:
    """Eight bits are too few for linear light, so there the tag is likely to be a mistake."""
    return picture.color_trc == ColorTrc.LINEAR and bit_depth(picture.format) > 8


def for_a_screen(picture: av.VideoFrame, notices: Notices) -> av.VideoFrame:
    """Linear light becomes sRGB. Any other picture is given back as it is."""
    if is_linear_light(picture):
        notices.note("linear light is converted to sRGB, and what is above white is clipped")
        return av.VideoFrame.from_ndarray(_srgb_levels()[deep_rgb_of(picture)], "rgb48le")
    transfer = picture.color_trc
    is_float = any(bits in picture.format.name for bits in _FLOAT_BITS)
    if transfer in _LOGARITHMIC:
        notices.note("its logarithmic levels are kept as they are, so pictures look flat")
    elif transfer == ColorTrc.LINEAR or (is_float and transfer == ColorTrc.UNSPECIFIED):
        notices.note("its levels are kept as they are; if they are linear light, they look dark")
    return picture


@cache
def _srgb_levels() -> NDArray[np.uint16]:
    """The level for each amount of light, both in 16 bits, by IEC 61966-2-1."""
    light = np.linspace(0, 1, _WHITE + 1)
    levels = np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)
    return np.rint(_WHITE * levels).astype(np.uint16)
