"""A video as the rest of the package sees it: its facts, then its frames."""

from collections.abc import Callable, Iterable
from typing import Self

from atomvc.errors import VideoError
from atomvc.frame import Frame, VideoInfo, checked_frame
from atomvc.frame.arguments import function, instance, items


class Video:
    """Frames that can be iterated once. It closes itself after the last one, or after an error.

    `on_close` releases whatever the frames are read from.
    """

    def __init__(
        self, info: VideoInfo, frames: Iterable[Frame], on_close: Callable[[], object] | None = None
    ) -> None:
        self.info = instance("info", info, VideoInfo)
        self._frames = items("frames", frames, "an iterable of Frames, such as a list", VideoError)
        self._on_close = None if on_close is None else function("on_close", on_close)

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Frame:
        try:
            return checked_frame(next(self._frames))
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        frames, self._frames = self._frames, iter(())
        on_close, self._on_close = self._on_close, None
        if hasattr(frames, "close"):
            frames.close()
        if on_close is not None:
            on_close()
