"""FFmpeg's filters, applied to one picture at a time."""

import os

import av
import av.filter


def ffmpeg_threads() -> int:
    """FFmpeg has no limit of its own to set, so it follows that of BLAS. 0 is every core."""
    limit = os.environ.get("OMP_NUM_THREADS", "")
    return int(limit) if limit.isdecimal() else 0


class Filters:
    """A chain such as `scale=...,format=yuv420p`, set up again whenever its pictures change."""

    def __init__(self, chain: str) -> None:
        self._steps = [step.partition("=")[::2] for step in chain.split(",")]
        self._input = ""

    def apply(self, picture: av.VideoFrame) -> av.VideoFrame:
        self._push(picture)
        return self._graph.vpull()

    def passes(self, picture: av.VideoFrame) -> bool:
        """Whether the picture comes out of a chain that selects some."""
        try:
            self.apply(picture)
        except av.BlockingIOError:
            return False
        return True

    def _push(self, picture: av.VideoFrame) -> None:
        description = (
            f"video_size={picture.width}x{picture.height}:pix_fmt={picture.format.name}"
            f":time_base=1:colorspace={picture.colorspace}:range={picture.color_range}"
        )
        if description != self._input:
            self._input, self._graph = description, av.filter.Graph()
            self._graph.threads = ffmpeg_threads()
            steps = [("buffer", description), *self._steps, ("buffersink", "")]
            nodes = [self._graph.add(name, arguments or None) for name, arguments in steps]
            self._graph.link_nodes(*nodes).configure()
        self._graph.vpush(picture)
