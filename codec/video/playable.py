"""MP4 and Matroska for players and browsers: a near-lossless copy in H.264."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import av
import numpy as np

from atomvc.errors import OutputError
from atomvc.frame import Frame, VideoInfo, av_pixels
from atomvc.frame.pixels import Plane, chroma_shape
from atomvc.video.ffmpeg import Filters, ffmpeg_threads
from atomvc.video.notices import log
from atomvc.video.output import OutputFile
from atomvc.video.source import PathLike

MAX_FPS_DENOMINATOR = 10_000  # keeps the time base within FFmpeg's 32-bit fractions


class _Fields(NamedTuple):
    """A field order, by the name that x264 and FFmpeg's filters use, and as an AVFieldOrder."""

    name: str
    code: int


_FIELDS = {"top": _Fields("tff", 2), "bottom": _Fields("bff", 3)}
_CODEC = "libx264"
_CODEC_OPTIONS = {"crf": "10", "preset": "veryfast"}
_SITINGS = "left", "center", "topleft"  # They are in the order of H.264's codes.


class PlayableSink:
    def __init__(self, path: PathLike, container: str, info: VideoInfo) -> None:
        if _CODEC not in av.codecs_available:
            raise OutputError(f"this PyAV has no {_CODEC} to write {path} with: use .y4m")
        self._output = output = OutputFile(path)
        self._info, self._count = info, 0
        self._fields = _FIELDS.get(info.field_order)
        self._mark_fields = Filters(f"setfield={self._fields.name}") if self._fields else None
        # Each field of an interlaced picture must have an even height of its own.
        width = info.width + info.width % 2
        height = info.height + -info.height % (4 if self._fields else 2)
        self._shapes = (height, width), *[chroma_shape(width, height)] * 2
        if (width, height) != (info.width, info.height):
            log.info("%s: padded to %dx%d, as H.264 needs", output.name, width, height)

        settings = {} if output.seekable() else {"movflags": "frag_keyframe+empty_moov"}
        self._container = av.open(output, "w", container, container_options=settings)
        self._rate = rate = info.fps.limit_denominator(MAX_FPS_DENOMINATOR) or info.fps
        self._stream: Any = self._container.add_stream(_CODEC, rate, dict(_CODEC_OPTIONS))
        encoder: Any = self._stream.codec_context
        encoder.width, encoder.height, encoder.pix_fmt = width, height, "yuv420p"
        encoder.thread_count = ffmpeg_threads()
        encoder.color_range = av_pixels.CODE_OF_RANGE[info.full_range]
        if info.matrix:
            encoder.colorspace = av_pixels.CODE_OF_MATRIX[info.matrix]
        parameters = [f"chromaloc={_SITINGS.index(info.siting)}"] if info.siting else []
        if self._fields:
            parameters.append(f"{self._fields.name}=1")
            encoder.field_order = self._fields.code
        if parameters:
            encoder.options["x264-params"] = ":".join(parameters)
        if info.aspect:
            encoder.sample_aspect_ratio = info.aspect

    def write(self, frame: Frame) -> None:
        y, u, v = map(_padded, frame.planes, self._shapes)
        picture = Frame(y, u, v).to_av(self._info)
        with self._reporting_errors():
            if self._mark_fields:
                picture = self._mark_fields.apply(picture)
            picture.pts, picture.time_base = self._count, 1 / self._rate
            self._count += 1
            self._container.mux(self._stream.encode(picture))

    def keep(self) -> None:
        with self._reporting_errors():
            self._container.mux(self._stream.encode(None))
            self._container.close()
        self._output.keep()

    def discard(self) -> None:
        with suppress(av.FFmpegError, OutputError, OSError):
            self._container.close()
        self._output.discard()

    @contextmanager
    def _reporting_errors(self) -> Iterator[None]:
        try:
            yield
        except av.FFmpegError as error:
            raise OutputError(f"cannot write {self._output.name}: {error.strerror}") from error


def _padded(plane: Plane, shape: tuple[int, int]) -> Plane:
    return np.pad(plane, [(0, shape[0] - plane.shape[0]), (0, shape[1] - plane.shape[1])], "edge")
