"""Dropping a frame's background, before anything in the encoder can be swayed by it."""

import numpy as np

from atomvc.errors import VideoError
from atomvc.frame import Frame
from atomvc.picture import GREY, ONE
from atomvc.settings import ShapeSettings
from atomvc.shape.regions import any_of


def isolated(frame: Frame, number: int, settings: ShapeSettings) -> Frame:
    """The object on grey, as a decoder will show it. Without shape coding, the frame unmasked."""
    if not settings.enabled:
        return frame if frame.mask is None else Frame(*frame.planes)
    if frame.mask is None:
        raise VideoError(f"frame {number} has no mask, which shape.enabled needs: give --mask")
    grey, chroma = np.uint8(GREY // ONE), any_of(frame.mask, 2)
    u, v = (np.where(chroma, plane, grey) for plane in (frame.u, frame.v))
    return Frame(np.where(frame.mask, frame.y, grey), u, v, frame.mask.copy())
