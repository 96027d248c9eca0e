"""The order in which a unit's frames are coded: its last, then midpoints, layer by layer."""

import itertools
from typing import NamedTuple

from atomvc.jit import inline
from atomvc.jit.integers import bit_length

NO_FRAME = -1


class Slot(NamedTuple):
    """A frame's place. `before` and `after` are the frames between which it is predicted."""

    number: int
    layer: int
    before: int = NO_FRAME
    after: int = NO_FRAME

    @property
    def key(self) -> bool:
        return self.before == NO_FRAME

    @property
    def is_leaf(self) -> bool:
        return self.layer > 0 and self.after - self.before == 2

    @property
    def neighbours(self) -> list[int]:
        return [number for number in (self.before, self.after) if number != NO_FRAME]


@inline
def is_key(slot: Slot) -> bool:
    return slot.before == NO_FRAME


@inline
def layers_above(slot: Slot) -> int:
    """For a B frame, how many layers between its neighbours are full."""
    return bit_length(slot.after - slot.before) - 2 if slot.layer else 0


@inline
def list_slots(slots: list[Slot], first: int, count: int, key: bool) -> None:
    """Fill the first `count` slots. No frame refers to another of its own layer.

    A key unit's first frame is the key frame, and the rest follow it as they would any frame.
    """
    listed = 0
    if key:
        slots[0], listed = Slot(first, 0, NO_FRAME, NO_FRAME), 1
    if listed == count:
        return
    parent = listed
    slots[parent] = Slot(first + count - 1, 0, first + listed - 1, NO_FRAME)
    listed += 1
    while listed < count:
        number, layer, before, after = slots[parent]
        for low, high in ((before, number), (number, after)):
            if high - low > 1:
                slots[listed] = Slot((low + high) // 2, layer + 1, low, high)
                listed += 1
        parent += 1


def slots_of(first: int, count: int, key: bool) -> list[Slot]:
    """The slots of frames `first` onwards, in coding order."""
    slots = [Slot(first, 0)] * count
    list_slots(slots, first, count, key)
    return slots


def layers(first: int, count: int, key: bool) -> list[list[Slot]]:
    """The same slots, in a list for each layer. A key frame has one to itself."""
    runs = itertools.groupby(slots_of(first, count, key), lambda slot: (slot.key, slot.layer))
    return [list(run) for _, run in runs]
