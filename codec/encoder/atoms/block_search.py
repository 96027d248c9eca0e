"""Running the papers' searches on a frame: where to look, and how to match there."""

import functools
import time
from typing import NamedTuple

import numpy as np

from atomvc.core.atoms.dictionary_index import Shelf
from atomvc.core.atoms.residual import Effort
from atomvc.core.frame_context import Scene
from atomvc.core.picture import ALIGNMENT, Picture, inside
from atomvc.encoder.atoms.block_state import BLOCK, Board, Matcher, new_board
from atomvc.encoder.atoms.direct import DirectMatcher, separable_functions
from atomvc.encoder.atoms.exhaustive import search_exhaustively
from atomvc.encoder.atoms.multi_block import Overlaps, overlaps_of, search_multiple_blocks
from atomvc.encoder.atoms.one_block import WEIGHT_POWER, search_one_block
from atomvc.encoder.atoms.partial_matcher import PartialDistanceMatcher
from atomvc.encoder.atoms.two_stage_vq import TwoStageMatcher
from atomvc.encoder.target import pooled
from atomvc.jit import Array
from atomvc.settings import PursuitSettings


class Pursuit(NamedTuple):
    atoms: Array  # in the order found
    effort: Effort


def counted_samples(scene: Scene) -> Picture:
    """1 in the blocks that are coded, and 0 elsewhere."""
    counted = scene.blank()
    for plane in range(3):
        side = ALIGNMENT >> (plane > 0)
        inside(counted, plane)[:] = scene.visible.repeat(side, 0).repeat(side, 1)
    return counted


def block_worth(visible: Array, lambdas: Array) -> Array:
    """1 / lambda in each search block, averaged over the part of it that is coded."""
    worth = np.zeros((3, *pooled(visible * 1.0, BLOCK // ALIGNMENT).shape))
    for chroma, planes in enumerate((worth[:1], worth[1:])):
        size = BLOCK // ALIGNMENT << chroma
        sums, shares = pooled(visible / lambdas[chroma], size), pooled(visible * 1.0, size)
        planes[:, : sums.shape[0], : sums.shape[1]] = sums / np.where(shares, shares, 1)
    return worth


@functools.lru_cache(maxsize=4)
def _overlaps(shelf: Shelf) -> Overlaps:
    return overlaps_of(separable_functions(shelf))


def new_matcher(board: Board, shelf: Shelf, settings: PursuitSettings) -> Matcher:
    if settings.matcher == "two-stage-vq":
        return TwoStageMatcher(board, shelf, settings.vq_finalists)
    if settings.matcher == "partial-distance":
        return PartialDistanceMatcher(board, shelf)
    return DirectMatcher(board, shelf)


def search(board: Board, shelf: Shelf, settings: PursuitSettings) -> Array:
    matcher = new_matcher(board, shelf, settings)
    if settings.search == "multi-block":
        search_multiple_blocks(board, matcher, _overlaps(shelf), settings.eta, settings.candidates)
    elif settings.search == "exhaustive":
        search_exhaustively(board, matcher)
    else:
        search_one_block(board, matcher, WEIGHT_POWER if settings.search == "weighted" else 0.0)
    return board.atoms[: board.ledger.kept].copy()


def pursue_by_blocks(
    scene: Scene, wanted: Picture, lambdas: Array, settings: PursuitSettings
) -> Pursuit:
    started, shelf = time.thread_time(), scene.toolkit.shelf
    counted, worth = counted_samples(scene), block_worth(scene.visible, lambdas)
    board = new_board(wanted, counted, shelf.dictionary, scene.steps, worth, settings.persistent)
    atoms = search(board, shelf, settings)
    return Pursuit(atoms, Effort(int(board.ledger.operations), time.thread_time() - started))
