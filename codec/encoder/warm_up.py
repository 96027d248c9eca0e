"""Small real encodes, which compile kernels before they are needed."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from atomvc.encoder.groups import UnitEncoder
from atomvc.frame import Frame, VideoInfo
from atomvc.settings import Settings

SAMPLE_INFO = VideoInfo(96, 64, Fraction(10))

_WAVES = 24
_ZOOM, _TURN = 0.97, 0.02  # These are for each frame, and enough for a warp to pay.
_NOISE_SIDE = 32


def sample_frames(count: int) -> list[Frame]:
    """A camera that closes in and turns, and a square that is ever new: work for every tool."""
    random = np.random.default_rng(0)
    waves = random.normal(0, 0.2, (_WAVES, 1, 1, 2)) @ np.array([1, 1j])
    y, x = np.indices((SAMPLE_INFO.height, SAMPLE_INFO.width))
    places = x - x.mean() + 1j * (y - y.mean())
    frames = []
    for number in range(count):
        seen = places * (_ZOOM * np.exp(1j * _TURN)) ** number
        luma = 128 + 12 * np.sin((waves * seen).real + waves.imag * 100).sum(axis=0)
        tiles = random.integers(0, 256, (_NOISE_SIDE // 8,) * 2)
        luma[:_NOISE_SIDE, :_NOISE_SIDE] = tiles.repeat(8, 0).repeat(8, 1)
        plane = luma.clip(0, 255).astype(np.uint8)
        frames.append(Frame(plane, plane[::2, ::2].copy(), plane[1::2, 1::2].copy()))
    return frames


def compile_inter_frames(settings: Settings) -> None:
    """The half of an encode that comes second, for one process to do while another does the first.

    The key frame is coded by block truncation and there are no patches, which leaves out the
    search of intra blocks, the slowest kernel of all to compile.
    """
    settings = replace(
        settings,
        kbps=None,
        bytes=None,
        buffer=None,
        qp=30,
        scalable=False,
        intra=replace(settings.intra, coder="btc"),
        residual=replace(settings.residual, patches=0),
        shape=replace(settings.shape, enabled=False),
    )
    for low_delay in True, False:  # The first needs none of the look-ahead's kernels to begin.
        encoder = UnitEncoder(SAMPLE_INFO, replace(settings, low_delay=low_delay))
        list(encoder.encode(sample_frames(4)))
