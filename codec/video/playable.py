"""MP4 and Matroska for players and browsers: a near-lossless copy in H.264."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import av
import numpy as np

from atomvc.errors import OutputError
from atomvc.frame import Frame, VideoInfo, av_pixels
from atomvc.video.ffmpeg import ffmpeg_threads
from atomvc.video.notices import log
from atomvc.video.output import OutputFile
from atomvc.video.source import PathLike

MAX_FPS_DENOMINATOR = 10_000  # keeps the time base within FFmpeg's 32-bit fractions


_CODEC = "libx264"
_CODEC_OPTIONS = {"crf": "10", "preset": "veryfast"}
_SITINGS = "left", "center", "topleft"  # in the order of H.264's codes


class PlayableSink:
    def __init__(self, path: PathLike, container: str, info: VideoInfo) -> None:
        if _CODEC not in av.codecs_available:
            raise OutputError(f"this PyAV has no {_CODEC} to write {path} with: use .y4m")
        self._output = output = OutputFile(path)
        self._info, self._count = info, 0
        self._padding = (0, info.height % 2), (0, info.width % 2)
        width, height = info.width + info.width % 2, info.height + info.height % 2
        if (width, height) != (info.width, info.height):
            log.info("%s: padded to %dx%d, as players need even sizes", output.name, width, height)

        settings = {} if output.seekable() else {"movflags": "frag_keyframe+empty_moov"}
        self._container = av.open(output, "w", container, container_options=settings)
        rate = info.fps.limit_denominator(MAX_FPS_DENOMINATOR) or info.fps
        self._stream: Any = self._container.add_stream(_CODEC, rate, dict(_CODEC_OPTIONS))
        encoder: Any = self._stream.codec_context
        encoder.width, encoder.height, encoder.pix_fmt = width, height, "yuv420p"
        encoder.thread_count = ffmpeg_threads()
        encoder.color_range = av_pixels.CODE_OF_RANGE[info.full_range]
        if info.matrix:
            encoder.colorspace = av_pixels.CODE_OF_MATRIX[info.matrix]
        if info.siting:
            encoder.options["x264-params"] = f"chromaloc={_SITINGS.index(info.siting)}"
        if info.aspect:
            encoder.sample_aspect_ratio = info.aspect

    def write(self, frame: Frame) -> None:
        picture = Frame(np.pad(frame.y, self._padding, "edge"), frame.u, frame.v).to_av(self._info)
        picture.pts = self._count
        self._count += 1
        with self._reporting_errors():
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
