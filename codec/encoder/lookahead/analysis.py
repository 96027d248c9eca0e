"""How well a source frame can be predicted, from itself and from its neighbours."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from atomvc.core.lazy import lazy
from atomvc.core.order import Slot
from atomvc.core.picture import ONE, Picture, at, from_frame, inside
from atomvc.encoder.inter.block_matching import BLOCK, match, moved, pyramid
from atomvc.frame import Frame
from atomvc.jit import Array, kernel
from atomvc.jit.simd import lane, load, multiply_pairs, no_pairs, to_int16

_NOTICEABLE = 16.0  # squared grey levels under which an error hardly costs bits
_MEAN_SHARE = 0.25  # An error that is even over a block is this much cheaper to mend.
_BLANK = 0.2  # A picture with less than this share of another's variance is blank beside it.
_RELIT = 0.5  # the least correlation of two pictures' gradients, if only the light has changed
# Each neighbour's share in a prediction from the first, from the second, and from both.
_MIXES = np.array([[1, 0, 0.5], [0, 1, 0.5]], np.float32)


@kernel
def _measure(source: Picture, pair: tuple[Picture, Picture], share: float, energies: Array) -> None:
    """A vector spans two blocks."""
    for row in range(energies.shape[0]):
        for first in range(0, energies.shape[1], 2):
            sums = squares = no_pairs()
            for y in range(row * BLOCK, (row + 1) * BLOCK):
                here = at(0, y, first * BLOCK)
                errors = load(source, here) - (load(pair[0], here) + load(pair[1], here) >> 1)
                sums += multiply_pairs(errors, to_int16(1))
                squares += multiply_pairs(errors, errors)
            for half in range(min(2, energies.shape[1] - first)):
                mean = power = 0.0
                for pairing in range(half * BLOCK // 2, (half + 1) * BLOCK // 2):
                    mean += lane(sums, pairing) * (1 / (BLOCK**2 * ONE))
                    power += lane(squares, pairing) * (1 / (BLOCK * ONE) ** 2)
                energies[row, first + half] = max(power - (1 - share) * mean * mean, 0.0)


def _block_errors(source: Picture, one: Picture, other: Picture, mean_share: float) -> Array:
    """In each 8x8 block of luma, the error that the mean of two pictures leaves, in grey levels.

    That is its variance, plus a share of its squared mean.
    """
    energies = np.empty([side // BLOCK for side in inside(source, 0).shape], np.float32)
    _measure(source, (one, other), mean_share, energies)
    return energies


class Match(NamedTuple):
    vectors: Array
    picture: Picture  # the luma that they predict
    errors: Array


@dataclass(frozen=True, eq=False)
class Source:
    """An input frame, with what is derived from it while it is being analysed."""

    frame: Frame
    forced_key: bool = False
    matches: dict["Source", Match] = field(default_factory=dict)

    @lazy
    def levels(self) -> list[Picture]:
        return pyramid(from_frame(self.frame))

    @lazy
    def variances(self) -> Array:
        black = np.zeros_like(self.levels[0][:1])
        return _block_errors(self.levels[0], black, black, 0.0)

    def matched(self, other: "Source") -> Match:
        if other not in self.matches:
            vectors = match(self.levels, other.levels)
            picture = moved(other.levels[0], vectors)
            errors = _block_errors(self.levels[0], picture, picture, _MEAN_SHARE)
            self.matches[other] = Match(vectors, picture, errors)
        return self.matches[other]

    def keep_only(self, other: "Source") -> None:
        """Forget the matches to all other frames, which frees those frames."""
        for stale in self.matches.keys() - {other}:
            del self.matches[stale]

    def novelty(self, other: "Source") -> float:
        """About the share of a key frame's bits that predicting from `other` would still take."""
        errors = self.matched(other).errors
        left, whole = (
            np.log1p(e / _NOTICEABLE).sum()
            for e in (np.minimum(errors, self.variances), self.variances)
        )
        return float(left / (whole + 0.05 * errors.size))

    def departure(self, other: "Source") -> float:
        """Its `novelty`, or 1 if it has lost the detail of `other`, though that makes it cheap."""
        is_blank = self.variances.mean() < _BLANK * other.variances.mean()
        return 1.0 if is_blank else self.novelty(other)

    def is_relit(self, other: "Source") -> bool:
        """Whether it shows what `other` does in other light: its edges lie where those did."""
        one, two = (
            np.concatenate([np.diff(luma, axis=axis).ravel() for axis in range(2)])
            for luma in (inside(s.levels[:2][-1], 0).astype(np.float32) for s in (self, other))
        )
        return float(one @ two) > _RELIT * float(np.linalg.norm(one) * np.linalg.norm(two))


@dataclass(eq=False)
class PlannedFrame:
    """A frame whose place is settled. The arrays have an entry for each 8x8 block."""

    frame: Frame
    slot: Slot
    long_term: bool
    variances: Array
    errors: Array  # This is the least error that prediction leaves.
    vectors: Array  # There is a vector to each neighbour.
    shares: Array  # Each neighbour has this share in the best prediction.
    importance: Array  # how many frames' worth of error an error here makes


def plan_frame(slot: Slot, source: Source, neighbours: list[Source]) -> PlannedFrame:
    variances = source.variances
    vectors = np.zeros((len(neighbours), *variances.shape, 2), np.int64)
    errors, shares = variances, np.zeros((len(neighbours), *variances.shape), np.float32)
    if neighbours:
        vectors[:], pictures, options = zip(*map(source.matched, neighbours), strict=True)
        if len(neighbours) == 2:
            before, after = pictures
            options += (_block_errors(source.levels[0], before, after, _MEAN_SHARE),)
        stacked = np.array(options)
        errors = np.minimum(stacked.min(axis=0), variances)
        shares[:] = _MIXES[: len(neighbours), stacked.argmin(axis=0)]
    importance = np.ones_like(variances)
    return PlannedFrame(
        source.frame, slot, slot.layer == 0, variances, errors, vectors, shares, importance
    )
