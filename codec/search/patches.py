"""Choosing an inter frame's patches, by what its motion and residual cost in each cell."""

import numpy as np

from atomvc.bitstream.intra_tree import CELL, KEPT, MOVED
from atomvc.intra.search import search_tree
from atomvc.jit import Array
from atomvc.picture import Picture, clipped, inside
from atomvc.pipeline.inter import InterPrediction
from atomvc.pipeline.key import new_frame, new_trees
from atomvc.residual import Residual
from atomvc.residual.atoms import AtomResidual
from atomvc.residual.dct import DctResidual
from atomvc.search.goal import Goal, pooled
from atomvc.search.key import new_search
from atomvc.shape.regions import enlarged

_BLOCK_BITS = np.array([3.0, 6.0, 16.0, 26.0, 14.0])  # typical, by the mode of a block's motion
_ATOM_BITS, _LEVEL_BITS = 17.0, 7.0
_MOTION_SAVED = 1.3
_COSTLY = 12.0
_BIAS = 1.0
_BLUR = 1
_BLUR2 = 0
_TOLL = 0.5
_SMALL = 8
_SEAM = 3.5
_CHROMA = 3
_LEAST = 0.02


def _errors(lacking: Picture, goal: Goal) -> Array:
    """Each cell's error, in bits: of luma, and of both planes of chroma."""
    luma, u, v = (
        pooled(np.square(inside(lacking, plane), dtype=np.float32), CELL) for plane in range(3)
    )
    errors = np.zeros((2, *luma.shape))
    errors[0] = luma / enlarged(goal.lambdas[0], 2)
    errors[1, : u.shape[0], : u.shape[1]] = (u + v) / goal.lambdas[1]
    return errors * CELL**2


def _motion_bits(inter: InterPrediction) -> Array:
    cells = inter.field.cells
    return _BLOCK_BITS[cells["mode"]] * CELL**2 / cells["width"] / cells["height"]


def _add_residual_bits(residual: Residual, bits: Array) -> None:
    if isinstance(residual, AtomResidual):
        atoms = residual.atoms
        cells = np.minimum(atoms["plane"], 1), atoms["y"] // CELL, atoms["x"] // CELL
        np.add.at(bits, cells, _ATOM_BITS + 1.5 * np.log2(abs(atoms["level"])))
    elif isinstance(residual, DctResidual):
        for plane, counts in enumerate(np.count_nonzero(residual.grid.blocks["levels"], axis=3)):
            bits[min(plane, 1)] += enlarged(counts, 2) * _LEVEL_BITS / 4


def costly_cells(inter: InterPrediction, goal: Goal) -> Array:
    """Where a patch has a chance, in luma and in chroma: where motion leaves much to do."""
    cost = _errors(goal.source - inter.prediction.picture, goal)[0] + _motion_bits(inter)
    blocks = enlarged(pooled(cost, 4) > _COSTLY, 2)[: cost.shape[0] // 2, : cost.shape[1] // 2]
    cells = np.zeros((2, *cost.shape), bool)
    if blocks.mean() > _LEAST:
        cells[0], cells[1, : blocks.shape[0], : blocks.shape[1]] = enlarged(blocks, 2), blocks
    return cells


def choose_patches(
    inter: InterPrediction, residual: Residual, cells: Array, goal: Goal, final: bool
) -> None:
    """Patch those of `cells` where it pays."""
    moved, patches = inter.prediction.picture, inter.patches
    kept = clipped(moved + residual.synthesise())
    trees = patches.trees = new_trees(patches.scene, patches.busy)
    search = new_search(
        new_frame(patches.scene, trees, moved, kept), goal, goal.settings.residual.patches
    )
    stakes, bits = search.stakes, np.zeros(cells.shape)
    _add_residual_bits(residual, bits)
    stakes["error"] = _errors(goal.source - kept, goal) / np.maximum(stakes["worth"], 1e-20)
    stakes["open"], stakes["bits"] = cells, _blurred(bits, _BLUR)
    if not final:
        stakes["bits"] *= _BIAS
        search.notes.least, search.notes.seam = _SMALL, _SEAM
        stakes["bits"] -= _TOLL
        stakes["motion"][0] = _MOTION_SAVED * _blurred(_motion_bits(inter)[None], _BLUR)[0]
    search_tree(search, 0)
    if not final:
        intra = pooled((trees.leaves["mode"][0] < MOVED) * 1.0, 2)
        stakes["motion"][1, : intra.shape[0], : intra.shape[1]] = _CHROMA * intra
    search_tree(search, 1)
    if (patches.modes() == KEPT).all():
        patches.trees = None


def _blurred(values: Array, rounds: int) -> Array:
    for _ in range(rounds):
        padded = np.pad(values, ((0, 0), (1, 1), (1, 1)), "edge")
        rows = padded[:, :-2] + 2 * padded[:, 1:-1] + padded[:, 2:]
        values = (rows[:, :, :-2] + 2 * rows[:, :, 1:-1] + rows[:, :, 2:]) / 16
    return values
