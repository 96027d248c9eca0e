"""Pictures as users hold them, and the facts that a video's pictures share."""

from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import NDArray

from atomvc.errors import VideoError
from atomvc.frame.pixels import Plane, chroma_shape

if TYPE_CHECKING:
    import av

MAX_WIDTH, MAX_HEIGHT = 4096, 2304


@dataclass(frozen=True, eq=False)
class Frame:
    """An 8-bit 4:2:0 picture; odd sizes round chroma up. `mask` marks an object's luma pixels."""

    y: Plane
    u: Plane
    v: Plane
    mask: NDArray[np.bool_] | None = None

    def __post_init__(self) -> None:
        if np.ndim(self.y) != 2 or np.size(self.y) == 0:
            raise VideoError(f"a frame's y must have rows and columns, not {_describe(self.y)}")
        height, width = np.shape(self.y)
        _check_array("y", self.y, "uint8", (height, width))
        _check_array("u", self.u, "uint8", chroma_shape(width, height))
        _check_array("v", self.v, "uint8", chroma_shape(width, height))
        if self.mask is not None:
            _check_array("mask", self.mask, "bool", (height, width))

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
        """From any pixel format. YUV keeps its range and matrix; RGB becomes limited BT.601."""
        from atomvc.frame.av_pixels import planes_of

        return cls(*planes_of(picture))

    def to_av(self, info: "VideoInfo | None" = None) -> "av.VideoFrame":
        """A `yuv420p` picture, tagged with the range and matrix of `info`."""
        from atomvc.frame.av_pixels import picture_of

        return picture_of(self.planes, *((info.full_range, info.matrix) if info else (None, None)))

    @classmethod
    def from_bgr(cls, image: NDArray[np.uint8]) -> "Frame":
        """From an OpenCV image, to limited-range BT.601."""
        import av

        if np.ndim(image) != 3 or np.size(image) == 0:
            raise VideoError(f"a BGR image has rows, columns and channels, not {_describe(image)}")
        _check_array("BGR image", image, "uint8", (*np.shape(image)[:2], 3))
        return cls.from_av(av.VideoFrame.from_ndarray(np.ascontiguousarray(image), "bgr24"))

    def to_bgr(self, info: "VideoInfo | None" = None) -> NDArray[np.uint8]:
        """An OpenCV image. Planes are limited-range BT.601 unless `info` says otherwise."""
        from atomvc.frame.av_pixels import bgr_of

        return bgr_of(self.to_av(info))


@dataclass(frozen=True)
class VideoInfo:
    """What is true of every frame of a video. None means that the source did not say."""

    width: int
    height: int
    fps: Fraction
    frame_count: int | None = None
    aspect: Fraction | None = None
    full_range: bool | None = None
    matrix: Literal["bt601", "bt709", "bt2020"] | None = None
    siting: Literal["center", "left", "topleft"] | None = None
    field_order: Literal["progressive", "top", "bottom"] = "progressive"


def _check_array(name: str, array: object, dtype: str, shape: tuple[int, ...]) -> None:
    if not isinstance(array, np.ndarray) or array.dtype != dtype or array.shape != shape:
        raise VideoError(
            f"a frame's {name} must be a {dtype} array of shape {shape}, not {_describe(array)}"
        )


def _describe(array: object) -> str:
    if isinstance(array, np.ndarray):
        return f"a {array.dtype} array of shape {array.shape}"
    return f"a {type(array).__name__}"
