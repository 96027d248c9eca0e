"""Enlarged BGR images, and the few marks that the views make on them."""

from collections.abc import Sequence

import cv2
import numpy as np

from atomvc.core.picture import GREY, Picture
from atomvc.host.frames import HostFrame
from atomvc.host.objects import flattened
from atomvc.host.pictures import clipped, to_frame
from atomvc.jit import Array

Colour = tuple[int, int, int]  # blue, green, red
Point = tuple[float, float]  # across and down, in luma pixels

WHITE, YELLOW, GREEN = (255, 255, 255), (0, 235, 255), (70, 255, 70)
RED, BLUE = (70, 70, 255), (255, 190, 40)
PAPER = 32  # the grey of captions and gaps
GAP = 4

_CAPTION_HEIGHT = 22
_FONT, _FONT_SCALE = cv2.FONT_HERSHEY_SIMPLEX, 0.45
_SUBPIXEL_BITS = 4
_DIFFERENCE_GAIN = 4


class Canvas:
    """A picture to draw on, in the coordinates of its luma."""

    def __init__(
        self, frame: HostFrame, picture: Picture, zoom: int, brightness: float = 1
    ) -> None:
        info = frame.sequence.header.info
        if frame.mask is not None:
            picture = flattened(picture, frame.decoded.regions.samples)
        image = to_frame(clipped(picture), *frame.sequence.coded_size).to_bgr(info)
        self.image = (image * brightness).astype(np.uint8).repeat(zoom, 0).repeat(zoom, 1)
        self._zoom = zoom

    def box(self, x: int, y: int, width: int, height: int, colour: Colour) -> None:
        left, top, right, bottom = (self._zoom * edge for edge in (x, y, x + width, y + height))
        cv2.rectangle(self.image, (left, top), (right, bottom), colour)

    def line(self, start: Point, end: Point, colour: Colour) -> None:
        ends = self._fine(start), self._fine(end)
        cv2.line(self.image, *ends, colour, 1, cv2.LINE_AA, _SUBPIXEL_BITS)

    def ellipse(self, centre: Point, radii: Point, degrees: float, colour: Colour) -> None:
        shape = self._fine(centre), self._fine(radii), degrees, 0, 360
        cv2.ellipse(self.image, *shape, colour, 1, cv2.LINE_AA, _SUBPIXEL_BITS)

    def _fine(self, point: Point) -> tuple[int, int]:
        scale = self._zoom << _SUBPIXEL_BITS
        return round(point[0] * scale), round(point[1] * scale)


def amplified(difference: Picture) -> Picture:
    """A difference made visible: larger, and about mid-grey."""
    limit = GREY // _DIFFERENCE_GAIN
    return GREY + _DIFFERENCE_GAIN * np.clip(difference, -limit, limit)


def captioned(image: Array, text: str) -> Array:
    strip = np.full((_CAPTION_HEIGHT, image.shape[1], 3), PAPER, np.uint8)
    write(strip, text, GAP, _CAPTION_HEIGHT - 7)
    return np.vstack([strip, image])


def write(image: Array, text: str, left: int, baseline: int) -> None:
    cv2.putText(image, text, (left, baseline), _FONT, _FONT_SCALE, WHITE, 1, cv2.LINE_AA)


def tiled(images: Sequence[Array], columns: int, gap: int = GAP) -> Array:
    """Images of one size, in rows."""
    height, width = (side + gap for side in images[0].shape[:2])
    rows = -(-len(images) // columns)
    sheet = np.full((rows * height - gap, columns * width - gap, 3), PAPER, np.uint8)
    for index, image in enumerate(images):
        row, column = divmod(index, columns)
        sheet[row * height :, column * width :][: height - gap, : width - gap] = image
    return sheet
