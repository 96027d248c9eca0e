"""Pictures as users hold them, and the facts that a video's pictures share."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Plane = NDArray[np.uint8]

MAX_WIDTH, MAX_HEIGHT = 4096, 2304


@dataclass(frozen=True, eq=False)
class Frame:
    """An 8-bit 4:2:0 picture; odd sizes round chroma up. `mask` marks an object's luma pixels."""

    y: Plane
    u: Plane
    v: Plane
    mask: NDArray[np.bool_] | None = None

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
