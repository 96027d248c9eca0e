"""Cutting off the edges that a container says are not part of the picture."""

from collections.abc import Iterator
from typing import NamedTuple

import av

from atomvc.video.converting.filters import Filters
from atomvc.video.notices import Notices


class Crop(NamedTuple):
    """The pixels to take from each edge of a picture as it is stored."""

    top: int = 0
    bottom: int = 0
    left: int = 0
    right: int = 0


def cropped(
    pictures: Iterator[av.VideoFrame], crop: Crop, notices: Notices
) -> Iterator[av.VideoFrame]:
    """A picture that comes twice is still the same object each time."""
    if not any(crop):
        yield from pictures
        return
    across, down = crop.left + crop.right, crop.top + crop.bottom
    cutter = Filters(f"crop=iw-{across}:ih-{down}:{crop.left}:{crop.top}:exact=1")
    previous = None
    for picture in pictures:
        if picture.width <= across or picture.height <= down:
            notices.warn("it asks for a crop that leaves nothing, which is ignored")
            result = picture
        elif picture is not previous:
            result = cutter.apply(picture)
            # The filters keep time in whole seconds.
            result.time_base, result.pts = picture.time_base, picture.pts
            result.duration = picture.duration
        previous = picture
        yield result
