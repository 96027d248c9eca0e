"""How well a source frame can be predicted, from itself and from its neighbours."""

from dataclasses import dataclass, field

import numpy as np

from atomvc.core.lazy import lazy
from atomvc.core.order import Slot
from atomvc.core.picture import ONE, Picture, at, from_frame, inside
from atomvc.encoder.inter.block_matching import BLOCK, match, pyramid, rough_warp
from atomvc.frame import Frame
from atomvc.jit import Array, as_int, kernel

_NOTICEABLE = 16.0  # squared grey levels under which an error hardly costs bits
_BLANK = 0.2  # A picture with less than this share of another's variance is blank beside it.
_RELIT = 0.5  # the least correlation of two pictures' gradients, if only the light has changed


@kernel
def _block_moments(picture: Picture, moments: Array) -> None:
    for row, column in np.ndindex(moments.shape[1:]):
        whole = squares = 0
        for y in range(BLOCK):
            for x in range(BLOCK):
                value = as_int(picture[at(0, row * BLOCK + y, column * BLOCK + x)])
                whole, squares = whole + value, squares + value * value
        moments[0, row, column] = whole / (BLOCK**2 * ONE)
        moments[1, row, column] = squares / (BLOCK * ONE) ** 2


def block_energies(picture: Picture, mean_share: float) -> Array:
    """Each 8x8 luma block's variance, plus a share of its squared mean, in grey levels."""
    moments = np.empty((2, *(side // BLOCK for side in inside(picture, 0).shape)))
    _block_moments(picture, moments)
    return np.maximum(moments[1] - (1 - mean_share) * moments[0] ** 2, 0).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Source:
    """An input frame, with what is derived from it while it is being analysed."""

    frame: Frame
    forced_key: bool = False
    matches: dict["Source", tuple[Array, Picture]] = field(default_factory=dict)

    @lazy
    def levels(self) -> list[Picture]:
        return pyramid(from_frame(self.frame))

    @lazy
    def variances(self) -> Array:
        return block_energies(self.levels[0], 0.0)

    def matched(self, other: "Source") -> tuple[Array, Picture]:
        """The vectors into `other`, and the error in luma that they leave."""
        if other not in self.matches:
            vectors = match(self.levels, other.levels)
            self.matches[other] = vectors, self.levels[0][:1] - rough_warp(other.levels[0], vectors)
        return self.matches[other]

    def keep_only(self, other: "Source") -> None:
        """Forget the matches to all other frames, which frees those frames."""
        for stale in self.matches.keys() - {other}:
            del self.matches[stale]

    def novelty(self, other: "Source") -> float:
        """About the share of a key frame's bits that predicting from `other` would still take."""
        errors = block_energies(self.matched(other)[1], 0.25)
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
        vectors[:], lacking = zip(*map(source.matched, neighbours), strict=True)
        mixes = np.eye(len(neighbours), dtype=np.float32)
        if len(neighbours) == 2:
            lacking, mixes = (*lacking, sum(lacking) >> 1), np.vstack([mixes, mixes.mean(0)])
        options = np.stack([block_energies(each, 0.25) for each in lacking])
        errors = np.minimum(options.min(axis=0), variances)
        shares[:] = np.moveaxis(mixes[options.argmin(axis=0)], 2, 0)
    importance = np.ones_like(variances)
    return PlannedFrame(
        source.frame, slot, slot.layer == 0, variances, errors, vectors, shares, importance
    )
