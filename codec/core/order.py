"""The order in which a unit's frames are coded: its last, then midpoints, layer by layer."""

from typing import NamedTuple


class Slot(NamedTuple):
    """A frame's place. `before` and `after` are the frames between which it is predicted."""

    number: int
    layer: int
    before: int | None
    after: int | None

    @property
    def key(self) -> bool:
        return self.before is None

    @property
    def is_leaf(self) -> bool:
        return self.neighbours == [self.number - 1, self.number + 1]

    @property
    def layers_above(self) -> int:
        """For a B frame, how many layers between its neighbours are full."""
        return (self.neighbours[-1] - self.neighbours[0]).bit_length() - 2 if self.layer else 0

    @property
    def neighbours(self) -> list[int]:
        if self.before is None:
            return []
        return [self.before] if self.after is None else [self.before, self.after]


def layers(first: int, count: int, key: bool) -> list[list[Slot]]:
    """The slots of frames `first` onwards. No frame refers to another of its own layer.

    A key unit's first frame is the key frame, and the rest follow it as they would any frame.
    """
    if key:
        return [[Slot(first, 0, None, None)], *layers(first + 1, count - 1, False)]
    if not count:
        return []
    last = first + count - 1
    found, gaps = [[Slot(last, 0, first - 1, None)]], [(first - 1, last)]
    while gaps := [(before, after) for before, after in gaps if after - before > 1]:
        layer = [Slot((before + after) // 2, len(found), before, after) for before, after in gaps]
        found.append(layer)
        gaps = [
            half
            for slot, (before, after) in zip(layer, gaps, strict=True)
            for half in ((before, slot.number), (slot.number, after))
        ]
    return found
