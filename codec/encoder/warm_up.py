"""Small real encodes, which compile kernels before they are needed."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from atomvc.bitstream.frame_header import KeyHeader
from atomvc.bitstream.models import fork
from atomvc.core.atoms.contexts import cell_grid
from atomvc.core.coded_frame import CodedFrame
from atomvc.core.dpb import Reference
from atomvc.core.inter.prediction import InterPrediction
from atomvc.core.order import Slot
from atomvc.core.picture import blank, grid_of
from atomvc.core.state import StreamState
from atomvc.encoder.groups import UnitEncoder
from atomvc.encoder.header import sequence_for
from atomvc.encoder.inter.block_matching import BLOCK
from atomvc.encoder.inter.search import MotionSearch
from atomvc.encoder.target import RdTarget
from atomvc.frame import Frame, VideoInfo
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
    """The half of an encode that comes second, for one process to do while another does the first.

    The other process is done with its key frame some time after this one is with motion, and
    then takes the search for atoms. So that comes last here.
    """
    shape = replace(settings.shape, enabled=False)
    settings = replace(
        settings, kbps=None, bytes=None, buffer=None, qp=_QP, scalable=False, shape=shape
    )
    _code_motion_alone(settings)
    list(UnitEncoder(SAMPLE_INFO, settings).encode(sample_frames(4)))


def _code_motion_alone(settings: Settings) -> None:
    """Search and write the motion of two frames, after a key frame that was never coded."""
    sequence = sequence_for(SAMPLE_INFO, settings)
    state = StreamState.fresh(sequence, KeyHeader(settings.motion.references, 0))
    picture = blank(SAMPLE_INFO.width, SAMPLE_INFO.height)
    history, blocks = cell_grid(picture, np.int32), grid_of(picture, BLOCK)
    state.dpb = (Reference(Slot(0, 0, None, None), True, _QP, picture, None, None, history, None),)
    lambdas, matches = np.ones((2, *blocks)), np.zeros((1, *blocks, 2), np.int64)
    errors = np.ones(history.shape[1:], np.float32)
    target = RdTarget(picture, lambdas, matches, errors, fork(state.coder), settings)
    for slot in Slot(1, 0, 0, None), Slot(2, 0, 1, None):
        frame = CodedFrame(state.context(slot, True, _QP))
        assert isinstance(frame.base, InterPrediction)
        MotionSearch(frame.context, frame.base, target).improve(settings.motion.passes)
        state.code(slot, frame)
