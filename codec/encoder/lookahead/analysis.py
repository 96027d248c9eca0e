"""How well a source frame can be predicted, from itself and from its neighbours."""

import functools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from atomvc.core.order import Slot
from atomvc.core.picture import Picture, grid_of, inside, picture_shape
from atomvc.encoder.inter.block_matching import BLOCK
from atomvc.encoder.inter.picture_matching import room_for
from atomvc.encoder.inter.pyramids import Pyramid, build_halvings, luma_of
from atomvc.encoder.lazy import lazy
from atomvc.encoder.lookahead.colour import Colour, colour_of
from atomvc.encoder.lookahead.errors import Bands, Errors, measure_detail, new_errors
from atomvc.encoder.lookahead.foresight import Foresight, Match, Order, fill_matches, foresee, ones
from atomvc.encoder.lookahead.means import mixed_means
from atomvc.frame import Frame
from atomvc.host.pictures import planes_of, widen
from atomvc.jit import Array, kernel
from atomvc.jit.crew import Crew
from atomvc.jit.recycling import recycled

_RELIT = 0.5  # the least correlation of two pictures' gradients, if only the light has changed
_ROUGH = 16  # vector units from the blocks above and to the left, at which a vector is all new


class _Analysis(NamedTuple):
    pyramid: Pyramid
    detail: Bands


@kernel
def _analyse(planes: tuple[Array, ...], black: Picture, room: Errors, found: _Analysis) -> None:
    widen(planes, luma_of(found.pyramid))
    build_halvings(found.pyramid)
    measure_detail(luma_of(found.pyramid), black, room, found.detail)


@functools.lru_cache(maxsize=1)
def _black(shape: tuple[int, ...]) -> Picture:
    return np.zeros((1, *shape[1:]), np.int16)


@dataclass(frozen=True, eq=False)
class Source:
    """An input frame, with what is derived from it while it is being analysed."""

    frame: Frame
    forced_key: bool = False
    hasty: bool = False  # in matching
    crew: Crew = field(default_factory=Crew)  # It helps with that.
    _matches: dict["Source", Match] = field(default_factory=dict)
    _foresights: dict[tuple["Source", ...], Foresight] = field(default_factory=dict)

    @lazy
    def _analysis(self) -> _Analysis:
        pyramid = recycled(picture_shape(self.frame.width, self.frame.height), np.int16)
        room = new_errors(*grid_of(pyramid, BLOCK))
        found = _Analysis(pyramid, np.empty_like(room.bands))
        _analyse(planes_of(self.frame), _black(pyramid.shape), room, found)
        return found

    @property
    def pyramid(self) -> Pyramid:
        return self._analysis.pyramid

    @property
    def detail(self) -> Bands:
        return self._analysis.detail

    def matched(self, other: "Source") -> Match:
        if other not in self._matches:
            match_together([(self, other)])
        return self._matches[other]

    def foreseen(self, *neighbours: "Source") -> Foresight:
        """From one neighbour or two."""
        if neighbours not in self._foresights:
            match_together([(self, other) for other in neighbours])
            matches = tuple([self._matches[other] for other in neighbours])
            self._foresights[neighbours] = foresee(self.pyramid, self.detail, matches)
        return self._foresights[neighbours]

    def forget_all_but(self, kept: set["Source"]) -> None:
        """Drop what was found of any other frame, which frees that frame."""
        if self._matches.keys() <= kept:
            return
        for other in self._matches.keys() - kept:
            del self._matches[other]
        for stale in [others for others in self._foresights if not kept.issuperset(others)]:
            del self._foresights[stale]

    def is_relit(self, other: "Source") -> bool:
        """Whether it shows what `other` does in other light: its edges lie where those did."""
        one, two = self._gradients(), other._gradients()
        return float(one @ two) > _RELIT * float(np.linalg.norm(one) * np.linalg.norm(two))

    def _gradients(self) -> Array:
        """Those of its luma at half the size."""
        luma = inside(self.pyramid, 0).astype(np.float32)
        halved = luma[::2, ::2] + luma[::2, 1::2] + luma[1::2, ::2] + luma[1::2, 1::2]
        return np.concatenate([np.diff(halved, axis=axis).ravel() for axis in range(2)])


def match_together(pairs: Iterable[tuple[Source, Source]]) -> None:
    """Match the first of each pair into the second, unless that is done. A few go at once."""
    orders = {pair: _new_order(*pair) for pair in pairs if pair[1] not in pair[0]._matches}
    if orders:
        first = next(iter(orders))[0]
        fill_matches(first.crew.seat, first.hasty, list(orders.values()))
    for (source, other), order in orders.items():
        source._matches[other] = order.found


def _new_order(source: Source, other: Source) -> Order:
    pyramid, detail = source._analysis
    picture, grid = recycled((1, *pyramid.shape[1:]), np.int16), detail.shape[1:]
    found = Match(np.empty((*grid, 2), np.int64), picture, new_errors(*grid))
    return Order(pyramid, other.pyramid, room_for(found.vectors), found)


@dataclass(eq=False)
class PlannedFrame:
    """A frame whose place is settled. The arrays have an entry for each 8x8 block."""

    frame: Frame
    slot: Slot
    long_term: bool
    detail: Bands
    errors: Bands  # the least that prediction leaves
    parents: list[int]  # the frames that it is mainly predicted from: its neighbours, as a rule
    vectors: Array  # to each parent
    shares: Array  # each parent's in the best prediction
    importance: Array  # how many frames' worth of error an error here makes
    weights: Array  # what divides its lambda: that importance, tuned, and the user's focus
    roughness: Array  # from 0 to 1, by how far those vectors are from the ones beside them
    cell_errors: Array  # the least mean squared error in each 4x4 cell
    colour: Colour
    means: Array  # of the best prediction's luma, measured from grey
    filtered: Frame | None = None  # what to aim at instead, for the sake of its heirs
    colour_importance: float = 1.0  # in proportion to that of luma, over the whole frame
    outline: int = 0  # the length of its object's edge, in samples


@kernel
def _add_roughness(vectors: Array, shares: Array, roughness: Array) -> None:
    for side, row, column in np.ndindex(shares.shape):
        gap = 0
        for axis in range(2):
            own = vectors[side, row, column, axis]
            gap += abs(own - vectors[side, max(row - 1, 0), column, axis])
            gap += abs(own - vectors[side, row, max(column - 1, 0), axis])
        summed = roughness[row, column] + gap * shares[side, row, column] / _ROUGH
        roughness[row, column] = min(summed, 1.0)


def plan_frame(slot: Slot, source: Source, parents: Mapping[int, Source]) -> PlannedFrame:
    neighbours = list(parents.values())
    detail, grid = source.detail, source.detail.shape[1:]
    vectors, roughness = np.zeros((len(neighbours), *grid, 2), np.int64), np.zeros(grid, "f4")
    if neighbours:
        best = source.foreseen(*neighbours)
    else:
        best = Foresight(np.zeros((0, *grid), "f4"), detail, np.zeros(0, "f4"))
    matches = [source.matched(other) for other in neighbours]
    for side, match in enumerate(matches):
        vectors[side] = match.vectors
    _add_roughness(vectors, best.shares, roughness)
    even = ones(grid)
    return PlannedFrame(
        source.frame,
        slot,
        long_term=slot.layer == 0,
        detail=detail,
        errors=best.errors,
        parents=list(parents),
        vectors=vectors,
        shares=best.shares,
        importance=even,
        weights=even,
        roughness=roughness,
        cell_errors=best.cell_errors,
        colour=colour_of(source.frame, [each.frame for each in neighbours], vectors, best.shares),
        means=mixed_means([match.picture for match in matches], best.shares),
        outline=_outline_of(source.frame.mask),
    )


def _outline_of(mask: Array | None) -> int:
    if mask is None:
        return 0
    return int(np.diff(mask, axis=0).sum() + np.diff(mask, axis=1).sum())
