"""Bringing pictures of any range, matrix or HDR transfer to the colours of one video."""

from functools import cache
from typing import NamedTuple

import av
from av.video.reformatter import ColorPrimaries, ColorRange, ColorTrc

from atomvc.frame import av_pixels
from atomvc.video.converting.colours import ColourTags, usual_matrix, usual_tags
from atomvc.video.converting.filters import Filters
from atomvc.video.converting.linear_light import for_a_screen, is_linear_light
from atomvc.video.notices import Notices
from atomvc.video.options import ReadOptions

_HDR_TRANSFERS = ColorTrc.SMPTE2084, ColorTrc.ARIB_STD_B67
_WIDE_PRIMARIES = ColorPrimaries.BT2020, ColorPrimaries.SMPTE431, ColorPrimaries.SMPTE432
_RANGES: dict[int, bool] = {ColorRange.MPEG: False, ColorRange.JPEG: True}
# FFmpeg can convert from two old matrices besides those that a stream can name.
_MATRICES: dict[int, str] = {**av_pixels.MATRIX_OF_CODE, 4: "fcc", 7: "smpte240m"}
_UNSPECIFIED_MATRICES = 0, 2, 3

_TONE_MAPPING = "intent=perceptual:out_transfer=bt709:out_primaries=bt709"
_CAREFUL = "flags=bicubic+accurate_rnd+full_chroma_int+full_chroma_inp:interl=-1"


class _Colours(NamedTuple):
    full_range: bool
    matrix: str

    def for_scale_filter(self, side: str) -> str:
        levels = "full" if self.full_range else "limited"
        return f"{side}_color_matrix={self.matrix}:{side}_range={levels}"


class Recolouring:
    """The video's `tags` are those of its first picture, and other pictures are converted."""

    def __init__(self, first: av.VideoFrame, options: ReadOptions, notices: Notices) -> None:
        self._assumes_colours, self._notices = options.assumes_colours, notices
        self._filters = cache(Filters)
        size, self.tags = (first.width, first.height), _stated_tags(first, options.rgb_colours)
        if options.assumes_colours:
            self.tags = usual_tags(self.tags, size, _is_grey(first), notices)
        self._wanted = _Colours(bool(self.tags.full_range), self.tags.matrix or usual_matrix(size))

    def apply(self, picture: av.VideoFrame) -> av.VideoFrame:
        """A picture whose `Frame` has the video's colours."""
        picture = for_a_screen(picture, self._notices)
        own, wanted = self._colours_of(picture), self._wanted
        target = wanted.for_scale_filter("out")
        if picture.color_trc in _HDR_TRANSFERS:
            self._notices.note("HDR is tone-mapped to BT.709")
            chain = f"scale={_TONE_MAPPING}:{target},format=yuv420p16le"
            return self._filters(chain).apply(picture)
        if picture.color_primaries in _WIDE_PRIMARIES:
            self._notices.note("its wide-gamut primaries are not recorded, so colours look paler")
        if picture.colorspace not in (*_MATRICES, *_UNSPECIFIED_MATRICES):
            self._notices.warn("its colour matrix cannot be converted, so colours will be wrong")
            return picture
        if own == wanted:
            return picture
        source = "" if av_pixels.is_rgb(picture.format) else f"{own.for_scale_filter('in')}:"
        return self._filters(f"scale={source}{target}:{_CAREFUL},format=yuv444p").apply(picture)

    def _colours_of(self, picture: av.VideoFrame) -> _Colours:
        """What `Frame.from_av` would give, were the picture left as it is."""
        if av_pixels.is_rgb(picture.format):
            return _Colours(False, "bt601")
        if _is_grey(picture):
            full_range = _RANGES.get(picture.color_range, self._assumes_colours)
            return _Colours(full_range, self._wanted.matrix)
        matrix = _MATRICES.get(picture.colorspace) or usual_matrix((picture.width, picture.height))
        return _Colours(_RANGES.get(picture.color_range, False), matrix)


def _stated_tags(picture: av.VideoFrame, rgb_colours: ColourTags) -> ColourTags:
    if picture.color_trc in _HDR_TRANSFERS:
        return ColourTags(False, "bt709")
    if av_pixels.is_rgb(picture.format) or is_linear_light(picture):
        return rgb_colours
    return ColourTags(
        _RANGES.get(picture.color_range), av_pixels.MATRIX_OF_CODE.get(picture.colorspace)
    )


def _is_grey(picture: av.VideoFrame) -> bool:
    return av_pixels.subsampling(picture.format) == "400"
