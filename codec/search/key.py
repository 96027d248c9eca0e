"""Running the intra search on a key frame."""

import numpy as np

from atomvc.bitstream.intra import MAX_QP_OFFSET, QP_BLOCK
from atomvc.intra.btc_search import search_blocks
from atomvc.intra.search import NOTES, Search, search_trees
from atomvc.jit import new_record
from atomvc.picture import ALIGNMENT, ONE
from atomvc.pipeline.key import BtcKey, TransformKey
from atomvc.quantiser import lambda_of
from atomvc.search.goal import Goal, pooled

_OFFSET_GRID = 2  # QP offsets are this coarse, so that neighbours often share one


def choose_trees(key: TransformKey, goal: Goal) -> None:
    trees = key.frame.trees
    weights = 1 / goal.lambdas
    luma_root, chroma_root = (4, 8) if trees.rules.directional else (2, 2)  # in 8x8 blocks
    luma, chroma = 1 / pooled(weights[0], luma_root), 1 / pooled(weights[1], chroma_root)
    lambdas = np.stack([luma, luma])
    lambdas[1, : chroma.shape[0], : chroma.shape[1]] = chroma
    if trees.rules.directional:
        ratios = 1 / pooled(weights[0], QP_BLOCK // ALIGNMENT) / (lambda_of(key.scene.qp) * ONE**2)
        offsets = np.round(3 * np.log2(ratios) / _OFFSET_GRID) * _OFFSET_GRID
        trees.qp_offsets[:] = np.clip(offsets, -MAX_QP_OFFSET, MAX_QP_OFFSET)
    notes = new_record(NOTES)
    notes.finalists = goal.settings.intra.finalists
    search_trees(Search(goal.coder, key.frame, goal.source, lambdas, notes))


def choose_truncation(key: BtcKey, goal: Goal) -> None:
    """At `--qp 0` bits are free."""
    lambdas = goal.lambdas * (goal.settings.qp != 0)
    search_blocks(goal.coder, key.frame, goal.source, lambdas, goal.settings.intra)
