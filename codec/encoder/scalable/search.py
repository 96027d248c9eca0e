"""Filling a number of bytes with the atoms that mend a decoded frame most."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from atomvc.core.coded_frame import DecodedFrame
from atomvc.core.frame_context import FrameContext
from atomvc.core.picture import ONE, Picture, from_frame
from atomvc.core.quantiser import lambda_of
from atomvc.core.scalable.enhancement import MAX_ENHANCEMENT_QP, write_enhancement
from atomvc.encoder.atoms.pursuit import FramePursuit, cell_inverse_lambdas
from atomvc.frame import Frame
from atomvc.jit import Array
from atomvc.settings import PursuitSettings

_LEAST_BYTES = 4  # fewer hold no atom
_FITTING = (0.95, 1.6)  # sizes, over the room, that are not worth another search
_AIM = 1.2  # a little too much is easily trimmed
_QPS_PER_DOUBLING = 2.5  # Lowering the QP by this much doubles an enhancement's size.
_LONGEST_STRIDE = 6  # The QP moves at most this far from one search to the next.


class Enhancement(NamedTuple):
    qp: int
    data: bytes


class _Trial(NamedTuple):
    size: int
    qp: int
    atoms: Array


def choose_enhancement(
    frame: DecodedFrame, source: Frame, room: int, qp: int, settings: PursuitSettings
) -> Enhancement:
    """Search from `qp` for one that just overfills `room` bytes, then drop the weakest atoms."""
    if room < _LEAST_BYTES:
        return Enhancement(qp, b"")
    context, wanted = frame.context, from_frame(source) - frame.picture
    if context.regions:
        wanted *= context.regions.samples
    trials: dict[int, _Trial] = {}
    while (qp := min(max(qp, 0), MAX_ENHANCEMENT_QP)) not in trials:
        atoms = _pursue(replace(context, qp=qp), wanted, settings)
        trials[qp] = _Trial(size := len(write_enhancement(context, qp, atoms)), qp, atoms)
        if not _FITTING[0] <= size / room <= _FITTING[1]:
            stride = round(_QPS_PER_DOUBLING * math.log2(max(size, 0.1) / (_AIM * room)))
            qp += min(max(stride, -_LONGEST_STRIDE), _LONGEST_STRIDE)
    enough = [trial for trial in trials.values() if trial.size >= _FITTING[0] * room]
    size, qp, atoms = min(enough) if enough else max(trials.values())
    kept = math.ceil(len(atoms) * room / max(size, room))
    return Enhancement(qp, write_enhancement(context, qp, atoms[:kept])[:room])


def _pursue(context: FrameContext, wanted: Picture, settings: PursuitSettings) -> Array:
    """Atoms, roughly the most useful first. Every sample matters alike, as none is a reference."""
    lambdas = np.array([lambda_of(qp) * ONE**2 for qp in context.qps])[:, None, None]
    cells, index = cell_inverse_lambdas(lambdas, context.visible), context.sequence.dictionary_index
    return FramePursuit(wanted, cells, context.steps, index, settings).search()
