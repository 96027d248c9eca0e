"""Running the papers' searches on a frame: where to look, and how to match there."""

import functools
import time
from typing import NamedTuple

import numpy as np

from atomvc.core.atoms.dictionary_index import DictionaryIndex
from atomvc.core.atoms.residual import AtomResidual, Effort
from atomvc.core.frame_context import FrameContext
from atomvc.core.picture import ALIGNMENT, Picture, inside
from atomvc.encoder.atoms.block_state import BLOCK, BlockState, Matcher, new_block_state
from atomvc.encoder.atoms.direct import DirectMatcher, separable_functions
from atomvc.encoder.atoms.exhaustive import search_exhaustively
from atomvc.encoder.atoms.multi_block import Overlaps, overlaps_of, search_multiple_blocks
from atomvc.encoder.atoms.one_block import WEIGHT_POWER, search_one_block
from atomvc.encoder.atoms.partial_matcher import PartialDistanceMatcher
from atomvc.encoder.atoms.two_stage_vq import TwoStageMatcher
from atomvc.encoder.target import RdTarget, pooled
from atomvc.jit import Array
from atomvc.settings import PursuitSettings


class Pursuit(NamedTuple):
    atoms: Array  # in the order found
    effort: Effort


def counted_samples(context: FrameContext) -> Picture:
    """1 in the blocks that are coded, and 0 elsewhere."""
    counted = context.blank()
    for plane in range(3):
        side = ALIGNMENT >> (plane > 0)
        inside(counted, plane)[:] = context.visible.repeat(side, 0).repeat(side, 1)
    return counted


def block_inverse_lambdas(visible: Array, lambdas: Array) -> Array:
    """1 / lambda in each search block, averaged over the part of it that is coded."""
    inverse_lambda = np.zeros((3, *pooled(visible * 1.0, BLOCK // ALIGNMENT).shape))
    for chroma, planes in enumerate((inverse_lambda[:1], inverse_lambda[1:])):
        size = BLOCK // ALIGNMENT << chroma
        sums, shares = pooled(visible / lambdas[chroma], size), pooled(visible * 1.0, size)
        planes[:, : sums.shape[0], : sums.shape[1]] = sums / np.where(shares, shares, 1)
    return inverse_lambda


@functools.lru_cache(maxsize=4)
def _overlaps(dictionary_index: DictionaryIndex) -> Overlaps:
    return overlaps_of(separable_functions(dictionary_index))


def new_matcher(
    state: BlockState, dictionary_index: DictionaryIndex, settings: PursuitSettings
) -> Matcher:
    if settings.matcher == "two-stage-vq":
        return TwoStageMatcher(state, dictionary_index, settings.vq_finalists)
    if settings.matcher == "partial-distance":
        return PartialDistanceMatcher(state, dictionary_index)
    return DirectMatcher(state, dictionary_index)


def search(
    state: BlockState, dictionary_index: DictionaryIndex, settings: PursuitSettings
) -> Array:
    matcher = new_matcher(state, dictionary_index, settings)
    if settings.search == "multi-block":
        search_multiple_blocks(
            state, matcher, _overlaps(dictionary_index), settings.eta, settings.candidates
        )
    elif settings.search == "exhaustive":
        search_exhaustively(state, matcher)
    else:
        search_one_block(state, matcher, WEIGHT_POWER if settings.search == "weighted" else 0.0)
    return state.atoms[: state.ledger.kept].copy()


def choose_block_atoms(residual: AtomResidual, wanted: Picture, target: RdTarget) -> None:
    settings = target.settings.pursuit
    atoms, residual.effort = pursue_by_blocks(residual.context, wanted, target.lambdas, settings)
    residual.adopt(atoms)


def pursue_by_blocks(
    context: FrameContext, wanted: Picture, lambdas: Array, settings: PursuitSettings
) -> Pursuit:
    started, dictionary_index = time.thread_time(), context.sequence.dictionary_index
    counted, inverse_lambda = (
        counted_samples(context),
        block_inverse_lambdas(context.visible, lambdas),
    )
    state = new_block_state(
        wanted,
        counted,
        dictionary_index.dictionary,
        context.steps,
        inverse_lambda,
        settings.persistent,
    )
    atoms = search(state, dictionary_index, settings)
    return Pursuit(atoms, Effort(int(state.ledger.operations), time.thread_time() - started))
