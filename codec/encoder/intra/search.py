"""Running the intra search on a key frame."""

import numpy as np

from atomvc.bitstream.models import fork
from atomvc.core.intra.reconstruction import IntraFrame
from atomvc.core.picture import ALIGNMENT, ONE
from atomvc.core.syntax.intra_tree import MAX_QP_OFFSET, QP_BLOCK
from atomvc.encoder.intra.btc_search import search_blocks
from atomvc.encoder.intra.leaf_search import CELL_COSTS, NOTES, Search
from atomvc.encoder.intra.rows import search_trees
from atomvc.encoder.lambdas import lambda_of
from atomvc.encoder.target import RdTarget, pooled
from atomvc.encoder.transform.forward import forward_of
from atomvc.host.frames import HostFrame
from atomvc.host.objects import enlarged
from atomvc.jit import new_record

_OFFSET_GRID = 2  # QP offsets are this coarse, so that neighbours often share one


def choose_trees(frame: HostFrame, target: RdTarget) -> None:
    search = new_search(frame.intra, target, target.settings.intra.finalists)
    search_trees(search, target.desk.seat)


def new_search(frame: IntraFrame, target: RdTarget, finalists: int) -> Search:
    """Start a search with every cell open, and set the QP offsets to follow the lambdas."""
    trees, inverse_lambda = frame.trees, 1 / target.lambdas
    cell_costs = np.zeros((2, *trees.leaves.shape[1:]), CELL_COSTS)
    cell_costs["open"], cell_costs["inverse_lambda"][0] = True, enlarged(inverse_lambda[0], 2)
    cell_costs["inverse_lambda"][1, : inverse_lambda.shape[1], : inverse_lambda.shape[2]] = (
        inverse_lambda[1]
    )
    if trees.rules.directional:
        plain = lambda_of(frame.predictor.qps[0] + target.nudge) * ONE**2
        offsets = -3 * np.log2(plain * pooled(inverse_lambda[0], QP_BLOCK // ALIGNMENT))
        grid = np.round(offsets / _OFFSET_GRID) * _OFFSET_GRID
        offsets = np.round(offsets.mean()) if trees.rules.patches else grid
        trees.qp_offsets[:] = np.clip(offsets, -MAX_QP_OFFSET, MAX_QP_OFFSET)
    notes = new_record(NOTES)
    notes.finalists = finalists
    return Search(
        coder=target.coder,
        frame=frame,
        source=target.source,
        notes=notes,
        cell_costs=cell_costs,
        kept=frame.picture.copy(),
        forward_klts=forward_of(frame.klts.matrices),
    )


def choose_truncation(frame: HostFrame, target: RdTarget) -> None:
    """At `--qp 0` bits are free. The search has models of its own, as they learn on the way."""
    lambdas = target.lambdas * (target.settings.qp != 0)
    search_blocks(fork(target.coder), frame.btc, target.source, lambdas, target.settings.intra)
