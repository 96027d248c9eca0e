"""Small real encodes, which compile kernels before they are needed."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from atomvc.core.building import build_legacy
from atomvc.core.inter.prediction import build_flow
from atomvc.core.intra.key_frame import begin_key
from atomvc.core.order import Slot
from atomvc.core.syntax.frame_header import KeyHeader
from atomvc.encoder.desk import Desks
from atomvc.encoder.groups import UnitEncoder
from atomvc.encoder.header import sequence_for
from atomvc.encoder.inter.search import MotionSearch
from atomvc.encoder.target import RdTarget
from atomvc.frame import Frame, VideoInfo
from atomvc.host.stream import HostStream
from atomvc.jit.crew import Crew
from atomvc.jit.library import DECODER
from atomvc.settings import Settings

SAMPLE_INFO = VideoInfo(96, 64, Fraction(10))

_QP = 30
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
    """An encode's kernels, for one process to compile while another builds the decoder's library.

    The other process then starts on its key frame, so motion comes first here.
    """
    DECODER.help_to_build()
    shape = replace(settings.shape, enabled=False)
    settings = replace(
        settings, kbps=None, bytes=None, buffer=None, qp=_QP, scalable=False, shape=shape
    )
    _code_motion_alone(settings)
    list(UnitEncoder(SAMPLE_INFO, settings).encode(sample_frames(4)))


def _code_motion_alone(settings: Settings) -> None:
    """Search the motion of a frame, after a key frame that was never coded."""
    sequence = sequence_for(SAMPLE_INFO, settings)
    state = HostStream(sequence, KeyHeader(settings.motion.references, 0))
    begin_key(key := state.new_frame(Slot(0, 0), True, _QP))
    build_legacy(key)
    state.keep_picture(key.decoded)
    picture, blocks = key.decoded.picture, key.interior.shape
    lambdas, matches = np.ones((2, *blocks)), np.zeros((1, *blocks, 2), np.int64)
    errors, means = np.ones(key.field.cells.shape, "f4"), np.zeros(blocks, "f4")
    desk = Desks(sequence, settings, Crew()).own
    build_flow(frame := state.new_frame(Slot(1, 0, 0), True, _QP), desk.scratch)
    target = RdTarget(picture, lambdas, matches, errors, means, state, frame, desk, settings)
    MotionSearch(frame, target).improve(settings.motion.passes)
