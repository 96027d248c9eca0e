"""Where the next group ends, by what each length would cost."""

from collections.abc import Sequence

from atomvc.encoder.lookahead.analysis import Source, match_together
from atomvc.encoder.lookahead.costs import Costs
from atomvc.jit.integers import whole_parts

REACH = 6  # frames over which a scene that went away is still among the references

# All three are shares of what a frame would cost as a key frame.
_CUT = 0.88  # A key frame has intra tools, so it is cheaper than a prediction that leaves this.
_FAMILIAR = 0.7  # A picture that leaves less is worth keeping, which a key frame would not do.
_CLEAR_GAIN = 0.15  # A frame that is better by this much takes another's place as a reference.

# In a scene that was hard to predict already, the quick match may only have lost the motion. A cut
# must then be newer, by this share of the last frame's novelty.
_LOST_MOTION = 0.12

LONGEST_FLASH = 2  # frames


class Stretch:
    """The frames around the last anchor, which is number 0. Those that wait count from 1."""

    def __init__(self, past: Sequence[Source], waiting: Sequence[Source], costs: Costs) -> None:
        self._sources, self._costs = [*past, *waiting], costs
        self._first, self._last = 1 - len(past), len(waiting)

    def __getitem__(self, number: int) -> Source:
        return self._sources[number - self._first]

    def group_length(self, most: int, may_cut: bool) -> int:
        """From 1 to `most`, or 0 if the next frame should be a key frame."""
        length, too_long = self._longest_that_pays(most)
        if may_cut and (cut := self._first_cut(too_long)):
            return self.group_length(cut - 1, may_cut=False) if cut > 1 else 0
        return length

    def alternates(self) -> bool:
        """Whether the next frame is far more like the one before the anchor than like that."""
        return self._is_clearly_less((1, -1), (1, 0))

    def _longest_that_pays(self, most: int) -> tuple[int, int]:
        """A length, and the one that was tried last. Each is about twice the one before.

        Going upwards wastes few matches, as the group's own frames need those that pass.
        """
        length = 1
        if self._last > 2 and self._is_clearly_less((3, 1), (1, 0, 2)):
            return length, length  # No B frame may refer to another of its layer, as these should.
        for halvings in reversed(range((most - 1).bit_length())):
            longer = self._past_a_flash(whole_parts(most, 1 << halvings), most)
            if longer > length:
                if not self._costs.is_one_group_cheaper(self[0], self[longer // 2], self[longer]):
                    return length, longer
                length = longer
        return length, most

    def _past_a_flash(self, length: int, most: int) -> int:
        """`length`, or a near one if that ends in a flash, which no other frame is like."""
        before = [(length - 1, length), (length - 1, length - 2)]
        match_together((self[number], self[other]) for number, other in before)
        if (
            max(self._departure(*pair) for pair in before)
            < self._usual_change(length) + _CLEAR_GAIN
        ):
            return length
        near = [length + step for step in (1, LONGEST_FLASH, -1, -LONGEST_FLASH)]
        for other in near:
            if 1 <= other <= most and self._is_clearly_less((other, 0), (length, 0)):
                return other
        return length

    def _usual_change(self, length: int) -> float:
        """From one frame to the next, where no flash at `length` can have a part in it."""
        return self._departure(1, 0) if length > LONGEST_FLASH else self._departure(2, 1)

    def _first_cut(self, last: int) -> int | None:
        if self._novelty(last, 0) < _FAMILIAR:
            return None
        return next((number for number in range(1, last + 1) if self._is_cut(number)), None)

    def _is_cut(self, number: int) -> bool:
        """Whether a scene starts there. The last may go on in other light, or soon come back."""
        novelty = self._novelty(number, number - 1)
        if novelty < _CUT or self[number].is_relit(self[number - 1]):
            return False
        last = self._novelty(number - 1, number - 2) if number - 2 >= self._first else 0.0
        if last < _CUT and novelty < _CUT + _LOST_MOTION * last:
            return False
        earlier = range(max(number - REACH, self._first), number - 1)
        later = range(number + 1, min(number + REACH, self._last + 1))
        pairs = [(number, other) for other in earlier] + [(other, number - 1) for other in later]
        return all(self._novelty(*pair) > _FAMILIAR for pair in pairs)

    def _is_clearly_less(self, one: tuple[int, ...], other: tuple[int, ...]) -> bool:
        """Each names a frame, and then those that it is predicted from."""
        bar = self._departure(*other) - _CLEAR_GAIN
        return bar > 0 and self._departure(*one) < bar

    def _novelty(self, number: int, other: int) -> float:
        return self._costs.novelty(self[number], self[other])

    def _departure(self, number: int, *others: int) -> float:
        return self._costs.departure(self[number], *(self[other] for other in others))
