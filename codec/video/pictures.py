"""Numbered picture files, read as one video."""

from collections.abc import Iterator
from contextlib import closing

import av

from atomvc.errors import VideoError
from atomvc.frame import Frame
from atomvc.video.containers import decode_picture
from atomvc.video.display import Display
from atomvc.video.notices import counted, log
from atomvc.video.numbering import NumberedPath
from atomvc.video.options import ReadOptions
from atomvc.video.source import Source
from atomvc.video.video import Video


def read_pictures(pictures: NumberedPath, options: ReadOptions) -> Video:
    numbers = pictures.existing_numbers()
    if not numbers:
        raise VideoError(f"no file matches {pictures.name}, as {pictures.path(1)} would")
    if missing := numbers[-1] - numbers[0] + 1 - len(numbers):
        log.info("%s: the numbering skips %s", pictures.name, counted(missing, "picture"))

    def load(number: int) -> av.VideoFrame:
        with closing(Source(pictures.path(number))) as source:
            picture = decode_picture(source, options)
        options.check_size(source.name, picture.width, picture.height)
        return picture

    first = load(numbers[0])
    display = Display(pictures.name, first)
    info = display.info(options.frame_rate(pictures.name, None), len(numbers), None)

    def frames() -> Iterator[Frame]:
        for number in numbers:
            picture = load(number)
            if (picture.width, picture.height) != (
                first.width,
                first.height,
            ) and not options.resize:
                raise VideoError(
                    f"{pictures.path(number)} is {picture.width}x{picture.height} but the first "
                    f"picture is {first.width}x{first.height}: --resize gives them one size"
                )
            yield display.show(picture)

    return Video(info, frames())
