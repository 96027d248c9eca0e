"""Choosing frames, and scaling them."""

import sys
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import islice
from typing import cast

from atomvc.errors import VideoError
from atomvc.frame import Frame, VideoInfo
from atomvc.frame.pixels import Plane, chroma_shape
from atomvc.video.colours import usual_matrix
from atomvc.video.notices import counted, log
from atomvc.video.options import ReadOptions, Size
from atomvc.video.video import Video

MAX_ASPECT_DENOMINATOR = 10_000


def select(video: Video, name: str, options: ReadOptions) -> Video:
    """Apply `seek`, `step`, `frames` and `resize`. No frame past the last one kept is read."""
    info = replace(video.info, fps=video.info.fps / options.step)
    if info.frame_count is not None:
        kept = range(options.seek, info.frame_count, options.step)[: options.frames]
        if not kept:
            raise _no_frames(name, options, info.frame_count)
        info = replace(info, frame_count=len(kept))
    if options.resize:
        info = _resized_info(info, options.resize)
        if info.field_order != video.info.field_order:
            log.info("%s is interlaced: scaling mixes its fields, and makes it progressive", name)

    def kept_frames() -> Iterator[Frame]:
        count, needed = 0, options.frames_needed
        for count, frame in enumerate(islice(video, needed and min(needed, sys.maxsize)), 1):
            skipped = count - 1 - options.seek
            if skipped >= 0 and skipped % options.step == 0:
                yield resize_frame(frame, (info.width, info.height))
        if count <= options.seek:
            raise _no_frames(name, options, count)

    return Video(info, kept_frames(), video.close)


def resize_frame(frame: Frame, size: Size) -> Frame:
    if size == (frame.width, frame.height):
        return frame
    chroma_size = chroma_shape(*size)[::-1]
    u, v = (_resize_plane(plane, chroma_size) for plane in (frame.u, frame.v))
    mask = None if frame.mask is None else _resize_plane(frame.mask.view("u1") * 255, size) > 127
    return Frame(_resize_plane(frame.y, size), u, v, mask)


def _resize_plane(plane: Plane, size: Size) -> Plane:
    import cv2

    # Averaging does not alias but only shrinks well, so each side shrinks before any grows.
    shrunk_size = min(size[0], plane.shape[1]), min(size[1], plane.shape[0])
    shrunk = cv2.resize(plane, shrunk_size, interpolation=cv2.INTER_AREA)
    return cast(Plane, cv2.resize(shrunk, size, interpolation=cv2.INTER_CUBIC))


def _resized_info(info: VideoInfo, size: Size) -> VideoInfo:
    """The pixels change shape so that the picture keeps its own; scaled rows mix the fields."""
    width, height = size
    stretch = Fraction(info.width * height, info.height * width)
    aspect = info.aspect
    if stretch != 1:
        aspect = ((aspect or 1) * stretch).limit_denominator(MAX_ASPECT_DENOMINATOR) or None
    field_order = info.field_order if height == info.height else "progressive"
    # Players guess a missing matrix from the size, so the guess for the old size is written down.
    usual = usual_matrix((info.width, info.height))
    matrix = info.matrix or (None if usual == usual_matrix(size) else usual)
    return replace(
        info, width=width, height=height, aspect=aspect, matrix=matrix, field_order=field_order
    )


def _no_frames(name: str, options: ReadOptions, count: int) -> VideoError:
    if count == 0:
        return VideoError(f"{name} has no frames")
    return VideoError(f"--seek {options.seek} is past the end of {name}: {counted(count, 'frame')}")
