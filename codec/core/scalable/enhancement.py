"""A frame's enhancement: a QP, and atoms in bit planes that are added to the decoded picture.

No later frame is predicted from the sum, and each enhancement starts from fresh models. So
cutting one short changes that frame alone, and nothing drifts.
"""

from dataclasses import replace

import numpy as np

from atomvc.bitstream.arithmetic import READ, WRITE, Coder, finish, start
from atomvc.bitstream.atoms import ATOM
from atomvc.bitstream.bitplanes import code_bit_planes, in_bit_plane_order
from atomvc.bitstream.numbers import code_even
from atomvc.core.atoms.dictionary import add_atoms
from atomvc.core.coded_frame import DecodedFrame
from atomvc.core.frame_context import FrameContext
from atomvc.core.picture import clipped
from atomvc.frame import Frame
from atomvc.jit import Array, kernel

_QP_BITS = 6
MAX_ENHANCEMENT_QP = (1 << _QP_BITS) - 1
_MAX_ATOM_BYTES = 64  # far more than one can take


@kernel
def _code_qp(coder: Coder, qp: int) -> int:
    return code_even(coder, _QP_BITS, qp)


def _code(coder: Coder, context: FrameContext, qp: int, atoms: Array) -> tuple[int, Array]:
    qp, bases = _code_qp(coder, qp), len(context.sequence.dictionary_index.dictionary.extents)
    return qp, code_bit_planes(coder, context.visible, bases, atoms, truncatable=True)


def _started(context: FrameContext, mode: int, data: Array) -> Coder:
    coder = context.sequence.fresh_coder()._replace(data=data)
    start(coder, mode)
    return coder


def write_enhancement(context: FrameContext, qp: int, atoms: Array) -> bytes:
    coder = _started(context, WRITE, np.zeros(_MAX_ATOM_BYTES * (len(atoms) + 1), np.uint8))
    _code(coder, context, qp, in_bit_plane_order(atoms))
    return finish(coder) if len(atoms) else b""


def read_enhancement(context: FrameContext, data: bytes) -> tuple[int, Array]:
    """The QP and the atoms, as far as `data` goes."""
    coder = _started(context, READ, np.frombuffer(data, np.uint8).copy())
    return _code(coder, context, 0, np.zeros(0, ATOM))


def enhanced(frame: DecodedFrame, data: bytes) -> Frame:
    """The frame as it is shown, given any prefix of its enhancement."""
    if not data:
        return frame.shown()
    context, picture = frame.context, frame.picture.copy()
    qp, atoms = read_enhancement(context, data)
    dictionary = context.sequence.dictionary_index.dictionary
    add_atoms(dictionary, atoms, replace(context, qp=qp).steps, picture)
    return frame._replace(picture=clipped(picture)).shown()
