"""What the ways of coding a frame would cost, in bits and error together, and which way is less."""

from atomvc.encoder.lambdas import lambda_of
from atomvc.encoder.lookahead.analysis import Source, match_together
from atomvc.encoder.lookahead.errors import cost_of

_NOTICEABLE = 0.3  # A coefficient's square costs little under this many lambdas.
# In squared grey levels. Outside these, all pictures would look alike, or all unlike.
_LEAST_NOTICEABLE, _MOST_NOTICEABLE = 50.0, 200.0
_LEAST_KEY_COST = 0.3  # for each block, as a blank picture has a cost too
_BLANK = 0.2  # A picture that costs less than this share of another is blank beside it.

# These two are fitted to encodes of the training clips.
_DOUBLING_WEIGHT, _DOUBLING_GAIN = 2.5, 0.63


class Costs:
    """Costs at a base QP, as shares of what the frame would cost as a key frame."""

    def __init__(self, qp: float) -> None:
        noticeable = _NOTICEABLE * lambda_of(qp)
        self._noticeable = min(max(noticeable, _LEAST_NOTICEABLE), _MOST_NOTICEABLE)
        self._key_costs: dict[Source, float] = {}
        self._novelties: dict[tuple[Source, ...], float] = {}

    def novelty(self, source: Source, *neighbours: Source) -> float:
        """The cost of predicting it from those."""
        if (case := (source, *neighbours)) not in self._novelties:
            cost = cost_of(source.foreseen(*neighbours).errors, self._noticeable)
            self._novelties[case] = cost / self._key(source)
        return self._novelties[case]

    def departure(self, source: Source, *neighbours: Source) -> float:
        """Its `novelty`, or 1 if it has lost their detail, though that makes it cheap."""
        is_blank = self._key(source) < _BLANK * min(map(self._key, neighbours))
        return 1.0 if is_blank else self.novelty(source, *neighbours)

    def is_one_group_cheaper(self, before: Source, middle: Source, last: Source) -> bool:
        """Whether the frames after `before` cost less as one group than as two that part there.

        Only two frames differ in how they are predicted. Beyond that, one group gains by having a
        single anchor to code well, and gains less the newer that anchor is.
        """
        match_together([(last, before), (middle, before), (middle, last), (last, middle)])
        far = self.departure(last, before)
        together = far + self.novelty(middle, before, last)
        apart = self.novelty(middle, before) + self.novelty(last, middle)
        return _DOUBLING_WEIGHT * (together - apart) < _DOUBLING_GAIN - far

    def _key(self, source: Source) -> float:
        if source not in self._key_costs:
            least = _LEAST_KEY_COST * source.detail[0].size
            self._key_costs[source] = cost_of(source.detail, self._noticeable) + least
        return self._key_costs[source]
