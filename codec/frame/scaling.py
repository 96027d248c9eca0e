"""Scaling a frame."""

from dataclasses import replace
from typing import cast

from atomvc.errors import require
from atomvc.frame import Frame
from atomvc.frame.pixels import Plane, chroma_shape


def resize_frame(frame: Frame, size: tuple[int, int]) -> Frame:
    """The frame at this width and height. A mask is scaled with it."""
    if size == (frame.width, frame.height):
        return frame
    chroma_size = chroma_shape(*size)[::-1]
    u, v = (_resize_plane(plane, chroma_size) for plane in (frame.u, frame.v))
    mask = None if frame.mask is None else _resize_plane(frame.mask.view("u1") * 255, size) > 127
    return replace(frame, y=_resize_plane(frame.y, size), u=u, v=v, mask=mask)


def _resize_plane(plane: Plane, size: tuple[int, int]) -> Plane:
    require("cv2", "scaling pictures")
    import cv2

    # Averaging does not alias but only shrinks well, so each side shrinks before any grows.
    shrunk_size = min(size[0], plane.shape[1]), min(size[1], plane.shape[0])
    shrunk = cv2.resize(plane, shrunk_size, interpolation=cv2.INTER_AREA)
    return cast(Plane, cv2.resize(shrunk, size, interpolation=cv2.INTER_CUBIC))
