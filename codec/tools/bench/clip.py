"""A video held in memory, so that it can travel to a worker that shares no disk."""

from dataclasses import dataclass, replace
from functools import cached_property
from hashlib import sha256
from itertools import islice

import numpy as np

from atomvc.errors import VideoError
from atomvc.frame import Frame, VideoInfo
from atomvc.frame.pixels import chroma_shape
from atomvc.video import Video

MAX_CLIP_PIXELS = 400_000_000  # 600 MB, of which each worker holds a few copies


@dataclass(frozen=True, eq=False)
class Clip:
    name: str
    info: VideoInfo
    frames: tuple[Frame, ...]

    @classmethod
    def load(cls, name: str, video: Video) -> "Clip":
        most_frames = MAX_CLIP_PIXELS // (video.info.width * video.info.height)
        with video:
            frames = tuple(islice(video, most_frames + 1))
        if not frames:
            raise VideoError(f"{name} has no frames")
        if len(frames) > most_frames:
            raise VideoError(
                f"{name} is too long to hold in memory: "
                f"give --frames {most_frames} or fewer, or scale it down with --resize"
            )
        return cls(name, replace(video.info, frame_count=len(frames)), frames)

    @cached_property
    def digest(self) -> str:
        digest = sha256(f"{self.info.width}x{self.info.height} {self.info.fps}".encode())
        for frame in self.frames:
            digest.update(frame.to_bytes())
        return digest.hexdigest()

    def kbps(self, stream_bytes: int) -> float:
        return float(8 * stream_bytes * self.info.fps / len(self.frames) / 1000)

    def opening(self, frame_count: int) -> "Clip":
        frames = self.frames[:frame_count]
        return Clip(self.name, replace(self.info, frame_count=len(frames)), frames)

    def with_size(self, width: int, height: int) -> "Clip":
        frames = tuple(frame_of_size(frame, width, height) for frame in self.frames)
        return Clip(self.name, replace(self.info, width=width, height=height), frames)


def frame_of_size(frame: Frame, width: int, height: int) -> Frame:
    """Cropped, or padded with its edge, at the right and the bottom."""
    if (frame.width, frame.height) == (width, height):
        return frame
    shapes = (height, width), chroma_shape(width, height), chroma_shape(width, height)
    y, u, v = (
        plane.take(np.arange(rows), 0, mode="clip").take(np.arange(columns), 1, mode="clip")
        for plane, (rows, columns) in zip(frame.planes, shapes, strict=True)
    )
    return Frame(y, u, v)
