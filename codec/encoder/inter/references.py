"""A reference's quarter planes are made once, and kept for as long as it is."""

from weakref import WeakKeyDictionary

import numpy as np

from atomvc.core.coded_frame import MAX_FRAME_REFERENCES
from atomvc.core.decoded_frame import DecodedFrame
from atomvc.encoder.desk import Desk
from atomvc.encoder.inter.passes import MotionWork, adopt_sources, post_quarters
from atomvc.host.frames import HostFrame
from atomvc.jit import Array
from atomvc.jit.recycling import recycled

_noted_quarters: WeakKeyDictionary[DecodedFrame, Array] = WeakKeyDictionary()


def _new_quarters(work: MotionWork) -> Array:
    return recycled(work.own_quarters.shape[1:], np.uint8)


def find_quarters(frame: HostFrame, work: MotionWork) -> None:
    """Two threads may both make a reference's planes. Neither sees the other's half done."""
    quarters, is_filled = [], 0
    for index, reference in enumerate(frame.earlier):
        noted = _noted_quarters.get(reference)
        quarters.append(_new_quarters(work) if noted is None else noted)
        is_filled |= (noted is not None) << index
    # A kernel is compiled anew for each length of tuple.
    padding = quarters[:1] * (MAX_FRAME_REFERENCES - len(quarters))
    adopt_sources(work, frame, (*quarters, *padding), is_filled)
    work.keep("quarters", quarters)
    for reference, planes in zip(frame.earlier, quarters, strict=True):
        _noted_quarters.setdefault(reference, planes)


def prepare_reference(decoded: DecodedFrame, desk: Desk) -> None:
    """Have idle threads make its planes while the frame is sent, and until the next one comes.

    All later frames must be searched at this desk, which waits for the planes before it reads them.
    """
    planes = _noted_quarters[decoded] = _new_quarters(desk.motion)
    desk.crew.keep(desk.motion, decoded, planes)
    post_quarters(desk.motion, decoded, planes)
