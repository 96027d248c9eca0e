"""What a player does to decoded pictures: turn them upright, and give them one size and colours."""

from fractions import Fraction

import av

from atomvc.frame import Frame, VideoInfo, av_pixels
from atomvc.video.layouts import FieldOrder, Siting, siting_after_averaging
from atomvc.video.notices import Notices, note_reduction
from atomvc.video.options import ReadOptions, spell
from atomvc.video.orientation import UPRIGHT, Orientation
from atomvc.video.recolouring import Recolouring
from atomvc.video.selection import resize_frame


class Display:
    """Shows every picture of a video upright, at the size and in the colours of the first.

    In a recording, an orientation holds until another is given. `photos` each have their own.
    """

    def __init__(
        self, first: av.VideoFrame, options: ReadOptions, notices: Notices, *, photos: bool = False
    ) -> None:
        self._first, self._notices, self._photos = first, notices, photos
        self._orientation = Orientation.of(first) or UPRIGHT
        self._recolouring = Recolouring(first, options.assumes_colours, notices)
        self.size = self._orientation.size(first)
        self._note_losses(first)

    def info(
        self,
        fps: Fraction,
        frame_count: int | None,
        aspect: Fraction | None = None,
        siting: Siting | None = None,
        field_order: FieldOrder = "progressive",
    ) -> VideoInfo:
        """The last three describe the first picture as it is stored."""
        turn, first = self._orientation, self._first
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
        if turn.size(picture) != self.size:
            self._notices.note(f"pictures of other sizes are scaled to {spell(self.size)}")
        self._note_losses(picture)
        y, u, v = map(turn.apply, Frame.from_av(self._recolouring.apply(picture)).planes)
        return resize_frame(Frame(y, u, v), self.size)

    def _note_losses(self, picture: av.VideoFrame) -> None:
        layout = picture.format
        note_reduction(self._notices, av_pixels.bit_depth(layout), av_pixels.subsampling(layout))
        if _is_transparent(picture):
            self._notices.note("transparency is dropped")


def _is_transparent(picture: av.VideoFrame) -> bool:
    layout = picture.format
    if not layout.has_palette and not any(part.is_alpha for part in layout.components):
        return False
    return bool(picture.to_ndarray(format="rgba", threads=1)[..., 3].min() < 255)
