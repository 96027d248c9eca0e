"""Filling a number of bytes with the atoms that mend a decoded frame most."""

import math
from typing import NamedTuple

import numpy as np

from atomvc.core.decoded_frame import DecodedFrame
from atomvc.core.picture import ONE, Picture
from atomvc.core.quantiser import qps_of, steps_of
from atomvc.core.syntax.enhancement import MAX_ENHANCEMENT_QP
from atomvc.encoder.atoms.cells import cell_inverse_lambdas
from atomvc.encoder.atoms.ordering import in_bit_plane_order
from atomvc.encoder.atoms.pursuit import FramePursuit
from atomvc.encoder.lambdas import lambda_of
from atomvc.frame import Frame
from atomvc.host.enhancements import pack_enhancement
from atomvc.host.pictures import from_frame
from atomvc.host.sequence import HostSequence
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
    sequence: HostSequence,
    frame: DecodedFrame,
    source: Frame,
    room: int,
    qp: int,
    settings: PursuitSettings,
) -> Enhancement:
    """Search from `qp` for one that just overfills `room` bytes, then drop the weakest atoms."""
    if room < _LEAST_BYTES:
        return Enhancement(qp, b"")
    wanted = from_frame(source) - frame.picture
    if frame.mask.size:
        wanted *= frame.regions.samples

    def packed(qp: int, atoms: Array) -> bytes:
        return pack_enhancement(sequence, frame, qp, in_bit_plane_order(atoms))

    trials: dict[int, _Trial] = {}
    while (qp := min(max(qp, 0), MAX_ENHANCEMENT_QP)) not in trials:
        atoms = _pursue(sequence, frame, qp, wanted, settings)
        trials[qp] = _Trial(size := len(packed(qp, atoms)), qp, atoms)
        if not _FITTING[0] <= size / room <= _FITTING[1]:
            stride = round(_QPS_PER_DOUBLING * math.log2(max(size, 0.1) / (_AIM * room)))
            qp += min(max(stride, -_LONGEST_STRIDE), _LONGEST_STRIDE)
    enough = [trial for trial in trials.values() if trial.size >= _FITTING[0] * room]
    size, qp, atoms = min(enough) if enough else max(trials.values())
    kept = math.ceil(len(atoms) * room / max(size, room))
    return Enhancement(qp, packed(qp, atoms[:kept])[:room])


def _pursue(
    sequence: HostSequence, frame: DecodedFrame, qp: int, wanted: Picture, settings: PursuitSettings
) -> Array:
    """Atoms, roughly the most useful first. Every sample matters alike, as none is a reference."""
    qps, steps = qps_of(qp, frame.chroma_qp_offset), steps_of(qp, frame.chroma_qp_offset)
    lambdas = np.array([lambda_of(each) * ONE**2 for each in qps])[:, None, None]
    cells = cell_inverse_lambdas(lambdas, frame.regions.visible)
    return FramePursuit(wanted, cells, steps, sequence.dictionary_index, settings).search()
