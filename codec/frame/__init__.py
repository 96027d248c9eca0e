"""Pictures as users hold them, and the facts that a video's pictures share."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from fractions import Fraction
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import NDArray

from atomvc.errors import VideoError, require
from atomvc.frame.arguments import (
    LAST_MOMENT,
    choice,
    describe,
    finite_number,
    flag,
    instance,
    items,
    moment,
    ratio,
    whole_number,
    wrong,
)
from atomvc.frame.pixels import Plane, chroma_shape
from atomvc.frame.sound import Samples

if TYPE_CHECKING:
    import av

MAX_WIDTH, MAX_HEIGHT = 4096, 2304
MAX_DATA_BYTES = 4096  # of one frame
DEFAULT_FPS = Fraction(30)  # of frames that come with no rate

_BYTE = np.dtype(np.uint8)


@dataclass(frozen=True, eq=False)
class Frame:
    """An 8-bit 4:2:0 picture; odd sizes round chroma up. `mask` marks an object's luma pixels.

    `focus` is a grey picture of any size. An encoder gives more bits to where it is brighter.

    `time` is when a camera or a live pipe says that the picture was taken, in seconds on that
    source's own clock. A frame that only repeats a picture has that picture's time.

    `data` is the user's own, and stays with the frame in a stream and on a link. `sound` is what is
    heard while the frame is shown: mono, at 48,000 samples a second.
    """

    y: Plane
    u: Plane
    v: Plane
    mask: NDArray[np.bool_] | None = None
    focus: Plane | None = None
    time: float | None = field(default=None, kw_only=True)
    data: bytes = field(default=b"", kw_only=True)
    sound: Samples | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if not _has_axes(self.y, 2):
            raise wrong("a frame's y", "a uint8 array of rows and columns", self.y, VideoError)
        height, width = self.y.shape
        chroma = chroma_shape(width, height)
        _check_array("y", self.y, _BYTE, (height, width))
        _check_array("u", self.u, _BYTE, chroma)
        _check_array("v", self.v, _BYTE, chroma)
        if self.mask is not None:
            _check_array("mask", self.mask, np.dtype(bool), (height, width))
        if self.focus is not None and not (_has_axes(self.focus, 2) and self.focus.dtype == "u1"):
            wanted = "a uint8 array of rows and columns"
            raise wrong("a frame's focus", wanted, self.focus, VideoError)
        if self.time is not None:
            object.__setattr__(self, "time", finite_number("a frame's time", self.time, VideoError))
        object.__setattr__(self, "data", _checked_data(self.data))
        if self.sound is not None and not _is_mono(self.sound):
            raise wrong("a frame's sound", "an int16 array of samples", self.sound, VideoError)

    @property
    def width(self) -> int:
        return self.y.shape[1]

    @property
    def height(self) -> int:
        return self.y.shape[0]

    @property
    def planes(self) -> tuple[Plane, Plane, Plane]:
        return self.y, self.u, self.v

    def to_bytes(self) -> bytes:
        """The picture as raw I420."""
        return b"".join(plane.tobytes() for plane in self.planes)

    @classmethod
    def from_av(cls, picture: "av.VideoFrame") -> "Frame":
        """Convert any pixel format. YUV keeps its range and matrix; RGB becomes limited BT.601."""
        require("av", "Frame.from_av")
        import av

        from atomvc.frame.av_pixels import planes_of

        if not isinstance(picture, av.VideoFrame) or not picture.width * picture.height:
            raise wrong("picture", "an av.VideoFrame with pixels", picture, VideoError)
        return cls(*planes_of(picture))

    def to_av(self, info: "VideoInfo | None" = None) -> "av.VideoFrame":
        """A `yuv420p` picture, tagged with the range and matrix of `info`."""
        require("av", "converting a frame")
        from atomvc.frame.av_pixels import picture_of

        if info is None:
            return picture_of(self.planes, None, None)
        return picture_of(self.planes, instance("info", info, VideoInfo).full_range, info.matrix)

    @classmethod
    def from_bgr(cls, image: NDArray[np.uint8], *, info: "VideoInfo | None" = None) -> "Frame":
        """Convert an OpenCV image to the range and matrix of `info`, or to limited BT.601."""
        require("av", "converting a frame")
        from atomvc.frame.av_pixels import planes_of_bgr

        if not _has_axes(image, 3) or image.dtype != np.uint8 or image.shape[2] != 3:
            raise wrong(
                "a BGR image", "a uint8 array of shape (rows, columns, 3)", image, VideoError
            )
        if info is None:
            return cls(*planes_of_bgr(image, None, None))
        return cls(*planes_of_bgr(image, instance("info", info, VideoInfo).full_range, info.matrix))

    def to_bgr(self, info: "VideoInfo | None" = None) -> NDArray[np.uint8]:
        """An OpenCV image. Planes are limited-range BT.601 unless `info` says otherwise."""
        require("av", "converting a frame")
        from atomvc.frame.av_pixels import bgr_of

        return bgr_of(self.to_av(info))


@dataclass(frozen=True)
class VideoInfo:
    """What is true of every frame of a video. None means that the source did not say.

    `start_time` is when the first frame was taken. It is kept in UTC.
    """

    width: int
    height: int
    fps: Fraction
    frame_count: int | None = None
    aspect: Fraction | None = None
    full_range: bool | None = None
    matrix: Literal["bt601", "bt709", "bt2020"] | None = None
    siting: Literal["center", "left", "topleft"] | None = None
    field_order: Literal["progressive", "top", "bottom"] = "progressive"
    start_time: datetime | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        """Numbers of any type become plain ones. An aspect of 0 is FFmpeg's way to give none."""
        plain: dict[str, object] = {
            "width": whole_number("width", self.width, 1, VideoError),
            "height": whole_number("height", self.height, 1, VideoError),
            "fps": _positive_ratio("fps", self.fps),
        }
        if self.frame_count is not None:
            plain["frame_count"] = whole_number("frame_count", self.frame_count, 0, VideoError)
        if self.aspect is not None:
            is_given = ratio("aspect", self.aspect, VideoError) != 0
            plain["aspect"] = _positive_ratio("aspect", self.aspect) if is_given else None
        if self.full_range is not None:
            plain["full_range"] = flag("full_range", self.full_range, VideoError)
        if self.start_time is not None:
            plain["start_time"] = moment("start_time", self.start_time, VideoError)
        choice("matrix", self.matrix, ("bt601", "bt709", "bt2020", None), VideoError)
        choice("siting", self.siting, ("center", "left", "topleft", None), VideoError)
        choice("field_order", self.field_order, ("progressive", "top", "bottom"), VideoError)
        for name, value in plain.items():
            object.__setattr__(self, name, value)

    def from_frame(self, frame: int) -> "VideoInfo":
        """The same facts, but with the start time of a later frame."""
        if self.start_time is None:
            return self
        seconds = min(float(frame / self.fps), (LAST_MOMENT - self.start_time).total_seconds())
        return replace(self, start_time=self.start_time + timedelta(seconds=seconds))


def checked_frame(frame: object, info: VideoInfo | None = None) -> Frame:
    """Refuse what is no `Frame`, or is not of the size that `info` gives."""
    if not isinstance(frame, Frame):
        raise VideoError(
            f"a frame must be a Frame, not {describe(frame)}: make one with Frame.from_bgr(image), "
            "Frame.from_av(picture) or Frame(y, u, v)"
        )
    if info and (frame.width, frame.height) != (info.width, info.height):
        raise VideoError(
            f"a frame is {frame.width}x{frame.height} in a video of {info.width}x{info.height}"
        )
    return frame


def checked_frames(name: str, frames: object) -> Iterator[Frame]:
    """Refuse at once what cannot be iterated, and later each item that is no `Frame`."""
    wanted = "a list of Frames, or a video such as read_video(path) or decode(stream) gives"
    return map(checked_frame, items(name, frames, wanted, VideoError))


def text_of(data: bytes) -> str:
    """A frame's data, to be read. A byte that is not UTF-8 is shown as an escape, such as \\xff."""
    return data.decode(errors="backslashreplace")


def info_of(frames: object) -> VideoInfo | None:
    """A `Video` has its own, and a plain list has none."""
    info = getattr(frames, "info", None)
    return info if isinstance(info, VideoInfo) else None


def _checked_data(data: object) -> bytes:
    if not isinstance(data, bytes | bytearray | memoryview):
        raise wrong("a frame's data", "bytes, such as text.encode() gives", data, VideoError)
    if len(data := bytes(data)) > MAX_DATA_BYTES:
        raise VideoError(f"a frame's data may have {MAX_DATA_BYTES} bytes, and not {len(data)}")
    return data


def _positive_ratio(name: str, value: object) -> Fraction:
    if (fraction := ratio(name, value, VideoError)) <= 0:
        raise wrong(name, "above 0", float(fraction), VideoError)
    return fraction


def _has_axes(array: object, count: int) -> bool:
    return isinstance(array, np.ndarray) and array.ndim == count and array.size > 0


def _is_mono(sound: object) -> bool:
    return isinstance(sound, np.ndarray) and sound.ndim == 1 and sound.dtype == np.int16


def _check_array(name: str, array: object, dtype: np.dtype, shape: tuple[int, ...]) -> None:
    if not isinstance(array, np.ndarray) or array.dtype != dtype or array.shape != shape:
        raise wrong(f"a frame's {name}", f"a {dtype} array of shape {shape}", array, VideoError)
