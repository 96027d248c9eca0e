"""Running the intra search on a key frame."""

import numpy as np

from atomvc.bitstream.intra_tree import MAX_QP_OFFSET, QP_BLOCK
from atomvc.core.intra.key_frame import BtcKey, TransformKey
from atomvc.core.intra.reconstruction import KeyFrame
from atomvc.core.picture import ALIGNMENT, ONE
from atomvc.core.quantiser import lambda_of
from atomvc.core.shape.regions import enlarged
from atomvc.encoder.intra.btc_search import search_blocks
from atomvc.encoder.intra.leaf_search import NOTES, Search
from atomvc.encoder.intra.tree_search import STAKE, search_tree
from atomvc.encoder.target import Goal, pooled
from atomvc.jit import new_record

_OFFSET_GRID = 2  # QP offsets are this coarse, so that neighbours often share one


def choose_trees(key: TransformKey, goal: Goal) -> None:
    search = new_search(key.frame, goal, goal.settings.intra.finalists)
    for chroma in range(2):
        search_tree(search, chroma)


def new_search(frame: KeyFrame, goal: Goal, finalists: int) -> Search:
    """With every cell open. Also sets the QP offsets, to follow the lambdas."""
    trees, worth = frame.trees, 1 / goal.lambdas
    stakes = np.zeros((2, *trees.leaves.shape[1:]), STAKE)
    stakes["open"], stakes["worth"][0] = True, enlarged(worth[0], 2)
    stakes["worth"][1, : worth.shape[1], : worth.shape[2]] = worth[1]
    if trees.rules.directional:
        plain = lambda_of(frame.predictor.qps[0]) * ONE**2
        offsets = -3 * np.log2(plain * pooled(worth[0], QP_BLOCK // ALIGNMENT))
        grid = np.round(offsets / _OFFSET_GRID) * _OFFSET_GRID
        offsets = np.round(offsets.mean()) if trees.rules.patches else grid
        trees.qp_offsets[:] = np.clip(offsets, -MAX_QP_OFFSET, MAX_QP_OFFSET)
    notes = new_record(NOTES)
    notes.finalists = finalists
    return Search(goal.coder, frame, goal.source, notes, stakes, frame.picture.copy())


def choose_truncation(key: BtcKey, goal: Goal) -> None:
    """At `--qp 0` bits are free."""
    lambdas = goal.lambdas * (goal.settings.qp != 0)
    search_blocks(goal.coder, key.frame, goal.source, lambdas, goal.settings.intra)
