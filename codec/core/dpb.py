"""The decoded picture buffer (DPB): what later frames may refer to, and which of it they do."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from atomvc.bitstream.block_tree import MotionField
from atomvc.core.order import Slot
from atomvc.core.picture import Picture
from atomvc.jit import Array

_RECENT, _LONG_TERM = 2, 3  # how many of each outlive their unit


class Drift(NamedTuple):
    """A frame's first warp, and the frames that it spans."""

    terms: Array
    frames: int


@dataclass(frozen=True, eq=False)
class Reference:
    slot: Slot
    long_term: bool
    effective_qp: int
    picture: Picture
    motion: MotionField | None
    drift: Drift | None
    history: Array  # the size of its residual in each cell
    mask: Array | None
    notes: dict[str, Any] = field(default_factory=dict)  # what an encoder derives from it


def choose(dpb: tuple[Reference, ...], slot: Slot, count: int) -> list[Reference]:
    """The slot's neighbours, then the nearest of the other pictures that it may use."""

    neighbours = slot.neighbours

    def rank(reference: Reference) -> tuple[int, int, int]:
        number = reference.slot.number
        place = neighbours.index(number) if number in neighbours else 2
        return place, abs(slot.number - number), number

    unit_start = max(
        r.slot.number for r in dpb if r.slot.layer == 0 and r.slot.number < slot.number
    )
    usable = [r for r in dpb if r.slot.layer < slot.layer or r.slot.number <= unit_start]
    return sorted(usable, key=rank)[:count]


def after_unit(dpb: tuple[Reference, ...]) -> tuple[Reference, ...]:
    """The latest pictures of the two lowest layers, and the latest long-term ones before those."""
    low = sorted((r for r in dpb if r.slot.layer <= 1), key=lambda r: -r.slot.number)
    return (*low[:_RECENT], *[r for r in low[_RECENT:] if r.long_term][:_LONG_TERM])


def dpb_for(slot: Slot, dpb: tuple[Reference, ...]) -> tuple[Reference, ...]:
    """What is left of `dpb` when a slot's turn comes: a frame of layer 0 ends the last unit."""
    return dpb if slot.layer else after_unit(dpb)
