"""Encoding with the reconstruction kept, and looking inside the stream."""

from fractions import Fraction
from typing import NamedTuple

from atomvc.bitstream.container import ContainerReader
from atomvc.decoder import decode
from atomvc.encoder import Encoder
from atomvc.errors import DamagedStreamError
from atomvc.frame import VideoInfo
from atomvc.settings import Settings

FPS = Fraction(10)


class Encoded(NamedTuple):
    stream: bytes
    frames: list  # the encoder's reconstruction

    @property
    def kbps(self):
        return float(8 * len(self.stream) * FPS / len(self.frames) / 1000)


def encoded(frames, overrides, preset="medium", threads=1):
    """`overrides` are settings by dotted key. The QP is 32 unless they give one, or a rate."""
    quality = {} if overrides.keys() & {"kbps", "bytes"} else {"qp": 32}
    settings = Settings.load(preset, overrides=quality | overrides)
    info = VideoInfo(frames[0].width, frames[0].height, FPS, len(frames))
    encoder = Encoder(info, settings, threads)
    packets = [packet for frame in frames for packet in encoder.push(frame)]
    packets += encoder.finish()
    shown = [frame for packet in packets for frame in packet.frames]
    return Encoded(b"".join(packet.data for packet in packets), shown)


def pixels(frames):
    """Each frame's bytes, with its mask's if it has one."""
    return [
        frame.to_bytes() + (b"" if frame.mask is None else frame.mask.tobytes()) for frame in frames
    ]


def round_trip(frames, overrides, preset="medium"):
    """Encode, and insist that the decoder gives the encoder's reconstruction."""
    result = encoded(frames, overrides, preset)
    assert len(result.frames) == len(frames)
    is_detached = overrides.get("pursuit.attach") is False
    dictionary = overrides["pursuit.dictionary"] if is_detached else None
    assert pixels(decode(result.stream, dictionary=dictionary)) == pixels(result.frames)
    return result


def parse(stream):
    """The header and the units of an undamaged stream."""
    reader = ContainerReader(verify_first=True)
    units = reader.push(stream) + reader.finish()
    assert reader.damage is None
    return reader.header, units


def salvage(source):
    """The frames that decoding gives, and the damage that it then reports, if any."""
    frames = []
    try:
        for frame in decode(source):
            frames.append(frame)
    except DamagedStreamError as damage:
        return frames, damage
    return frames, None
