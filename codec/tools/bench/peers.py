"""Running another encoder. Its size is the bare stream: no container and no version banner."""

import logging
import os
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from time import process_time
from typing import cast

import av
import numpy as np
from av.bitstream import BitStreamFilterContext

from atomvc.errors import SettingsError
from atomvc.frame import Frame
from atomvc.jit.targets import host_has_avx512
from atomvc.tools.bench.clip import Clip, frame_of_size
from atomvc.tools.bench.curves import level_at
from atomvc.tools.bench.ffmpeg_command import Ffmpeg, find_ffmpeg
from atomvc.tools.bench.job import Level, PeerError, Point, RoundTrip
from atomvc.tools.bench.peer_table import RECIPES, PeerRecipe
from atomvc.tools.bench.versions import version_of

SHARED_OPTIONS = {"threads": "1", "g": "600"}  # key frames as far apart as atomvc's default

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Peer:
    """`ffmpeg` is None for a peer that runs through PyAV."""

    name: str
    recipe: PeerRecipe
    low_delay: bool = False
    ffmpeg: Ffmpeg | None = None

    @cached_property
    def version(self) -> str:
        return version_of(self.recipe, self.ffmpeg)

    @property
    def fingerprint(self) -> str:
        """It holds nothing of atomvc's code, so a peer's points outlive any change to that."""
        return f"{self} {SHARED_OPTIONS} {self.version} {av.__version__} {av.library_versions}"

    def levels(self, clip_name: str) -> list[Level]:
        return [Level("quality", quality) for quality in self.recipe.qualities]

    def level_near(self, kbps: float, curve: list[Point]) -> Level:
        quality = float(np.clip(level_at(kbps, curve), *self.recipe.limits))
        return Level("quality", round(quality, self.recipe.quality_decimals))

    def round_trip(self, clip: Clip, level: Level) -> RoundTrip:
        encode = self.ffmpeg.encode if self.ffmpeg else _encode_with_pyav
        try:
            packets, encode_seconds = encode(self._padded(clip), self.recipe, self._options(level))
            packets = self._without_banner(packets)
            decoded, decode_seconds = _decode(packets, self.recipe.decoder)
        except av.FFmpegError as error:
            size = f"{clip.info.width}x{clip.info.height}"
            raise PeerError(f"it fails on {size} at {clip.info.fps} fps: {error}") from None
        if len(decoded) != len(clip.frames):
            raise PeerError(f"it gave back {len(decoded)} of {len(clip.frames)} frames")
        cropped = [frame_of_size(frame, clip.info.width, clip.info.height) for frame in decoded]
        return RoundTrip(sum(map(len, packets)), cropped, encode_seconds, decode_seconds)

    def _options(self, level: Level) -> dict[str, str]:
        options = SHARED_OPTIONS | self.recipe.options
        if self.low_delay:
            options |= self.recipe.low_delay_options
        if host_has_avx512():
            options |= self.recipe.avx512_options
        return {name: value.format(quality=f"{level.value:g}") for name, value in options.items()}

    def _padded(self, clip: Clip) -> Clip:
        width, height = (
            max(side + -side % self.recipe.alignment, self.recipe.least_side)
            for side in (clip.info.width, clip.info.height)
        )
        return clip.with_size(width, height)

    def _without_banner(self, packets: list[bytes]) -> list[bytes]:
        if self.recipe.banner_filter is None:
            return packets
        remover = BitStreamFilterContext(self.recipe.banner_filter, self.recipe.decoder)
        return [bytes(kept) for packet in packets for kept in remover.filter(_packet(packet))]


def find_peers(
    names: Iterable[str], low_delay: bool = False, program: str | None = None
) -> list[Peer]:
    """The named peers, less those that are not installed, which get a notice.

    They are those of the ffmpeg `program` where it has them. Without one they are PyAV's, but for
    two passes, which take the ffmpeg on the path.
    """
    peers, ffmpeg = [], find_ffmpeg(program or "ffmpeg")
    if program and not ffmpeg:
        raise SettingsError(f"--ffmpeg {program} is not an ffmpeg program that runs here")
    for name in dict.fromkeys(names):
        if name not in RECIPES:
            raise SettingsError(f"unknown peer {name!r}: choose from {', '.join(RECIPES)}, or none")
        recipe = RECIPES[name]
        if ffmpeg and (program or recipe.two_pass) and recipe.encoder in ffmpeg.encoders:
            peers.append(Peer(name, recipe, low_delay, ffmpeg))
        elif recipe.encoder not in av.codecs_available:
            log.info("skipping %s: the encoder %s is not installed", name, recipe.encoder)
        elif recipe.two_pass:
            log.info("%s gets one pass: its best takes two, and so the ffmpeg command", name)
            peers.append(Peer(f"{name} (one pass)", recipe, low_delay))
        else:
            if program:
                log.info("%s has no %s, so PyAV's is used", program, recipe.encoder)
            peers.append(Peer(name, recipe, low_delay))
    return peers


def _encode_with_pyav(
    clip: Clip, recipe: PeerRecipe, options: dict[str, str]
) -> tuple[list[bytes], float]:
    os.environ.setdefault("SVT_LOG", "0")  # SVT-AV1 writes to standard error by itself
    context = cast(av.VideoCodecContext, av.CodecContext.create(recipe.encoder, "w"))
    context.width, context.height, context.pix_fmt = clip.info.width, clip.info.height, "yuv420p"
    context.framerate, context.time_base = clip.info.fps, 1 / clip.info.fps
    context.options = {**options}
    context.open()
    pictures = [frame.to_av() for frame in clip.frames]
    for index, picture in enumerate(pictures):
        picture.pts = index
    start = process_time()
    packets = [packet for picture in (*pictures, None) for packet in context.encode(picture)]
    seconds = process_time() - start
    return list(map(bytes, packets)), seconds


def _decode(packets: list[bytes], decoder: str) -> tuple[list[Frame], float]:
    context = cast(av.VideoCodecContext, av.CodecContext.create(decoder, "r"))
    context.thread_count = 1
    context.open()
    inputs = [*map(_packet, packets), None]
    start = process_time()
    pictures = [picture for packet in inputs for picture in context.decode(packet)]
    seconds = process_time() - start
    return list(map(Frame.from_av, pictures)), seconds


def _packet(data: bytes) -> av.Packet:
    """Copy `data` to FFmpeg's own memory, which has the padding that its parsers read into."""
    packet = av.Packet(len(data))
    packet.update(data)
    return packet
