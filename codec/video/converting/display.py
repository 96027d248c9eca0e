"""What a player does to decoded pictures: turn them upright, and give them one size and colours."""

from fractions import Fraction

import av

from atomvc.frame import Frame, VideoInfo, av_pixels
from atomvc.frame.scaling import resize_frame
from atomvc.video.converting.layouts import FieldOrder, Siting, siting_after_averaging
from atomvc.video.converting.orientation import UPRIGHT, Orientation
from atomvc.video.converting.recolouring import Recolouring
from atomvc.video.notices import Notices, note_reduction
from atomvc.video.options import ReadOptions, spell

_SAME_SHAPE = 1.04  # Standards disagree by this much on how wide a 4:3 picture is.


class Display:
    """Shows every picture of a video upright, at the size and in the colours of the first.

    In a recording, an orientation holds until another is given. `photos` each have their own.
    Under `--resize`, pictures keep their own sizes here, so that each is scaled only once.
    """

    def __init__(
        self,
        first: av.VideoFrame,
        options: ReadOptions,
        notices: Notices,
        *,
        photos: bool = False,
        field_order: FieldOrder = "progressive",
    ) -> None:
        """`field_order` is that of the first picture as it is stored."""
        self._first, self._notices, self._photos = first, notices, photos
        self._field_order, self._is_resized_later = field_order, options.resize is not None
        self._orientation = Orientation.of(first) or UPRIGHT
        self._recolouring = Recolouring(first, options, notices)
        self._shape: Fraction | None = None
        self.size = self._orientation.size(first)
        self._note_losses(first)

    def info(
        self,
        fps: Fraction,
        frame_count: int | None,
        aspect: Fraction | None = None,
        siting: Siting | None = None,
    ) -> VideoInfo:
        """The last two describe the first picture as it is stored."""
        turn, first, field_order = self._orientation, self._first, self._field_order
        if turn.transposed and field_order != "progressive":
            self._notices.note("turned on its side, it no longer has a field order")
        return VideoInfo(
            *self.size,
            fps,
            frame_count,
            1 / aspect if aspect and turn.transposed else aspect,
            *self._recolouring.tags,
            turn.siting(siting_after_averaging(av_pixels.subsampling(first.format), siting)),
            turn.field_order(field_order, first.height),
        )

    def show(self, picture: av.VideoFrame) -> Frame:
        turn = Orientation.of(picture) or (UPRIGHT if self._photos else self._orientation)
        self._orientation = turn
        self._note_losses(picture)
        if self._photos:
            self.check_shape(Fraction(picture.width, picture.height))
        has_fields = self._field_order != "progressive"
        planes = av_pixels.planes_of(self._recolouring.apply(picture), has_fields)
        y, u, v = map(turn.apply, planes)
        if self._is_resized_later or turn.size(picture) == self.size:
            return Frame(y, u, v)
        self._notices.note(f"pictures of other sizes are scaled to {spell(self.size)}")
        return resize_frame(Frame(y, u, v), self.size)

    def check_shape(self, stored: Fraction) -> None:
        """Take a picture's width over its height, and warn if it is not that of the first."""
        shape = 1 / stored if self._orientation.transposed else stored
        self._shape = self._shape or shape
        if max(shape / self._shape, self._shape / shape) > _SAME_SHAPE:
            self._notices.warn(
                f"its aspect ratio changes part-way, and pictures are stretched to the first "
                f"one's, {float(self._shape):.2f}:1"
            )

    def _note_losses(self, picture: av.VideoFrame) -> None:
        layout = picture.format
        note_reduction(self._notices, av_pixels.bit_depth(layout), av_pixels.subsampling(layout))
        if picture.interlaced_frame != self._first.interlaced_frame:
            self._notices.note(
                "only some pictures are interlaced; the first one's order is recorded"
            )
        if _is_transparent(picture):
            self._notices.note("transparency is dropped")


def _is_transparent(picture: av.VideoFrame) -> bool:
    layout = picture.format
    if not layout.has_palette and not any(part.is_alpha for part in layout.components):
        return False
    return bool(picture.to_ndarray(format="rgba", threads=1)[..., 3].min() < 255)
