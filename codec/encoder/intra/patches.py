"""Choosing an inter frame's patches, by what its motion and residual cost in each cell."""

import numpy as np

from atomvc.core.intra.patches import begin_patches
from atomvc.core.picture import Picture, inside
from atomvc.core.syntax.intra_tree import CELL, KEPT, MOVED
from atomvc.encoder.intra.leaf_search import Search
from atomvc.encoder.intra.rows import search_trees
from atomvc.encoder.intra.search import new_search
from atomvc.encoder.target import RdTarget, pooled
from atomvc.host.frames import HostFrame
from atomvc.host.objects import enlarged
from atomvc.host.pictures import clipped
from atomvc.jit import Array

_BLOCK_BITS = np.array([3.0, 6.0, 16.0, 26.0, 14.0])  # typical, by the mode of a block's motion
_ATOM_BITS, _LEVEL_BITS = 17.0, 7.0
_COSTLY = 5  # bits in each cell of a 16x16 block, from which a patch is tried there
_LEAST_SHARE = 0.06  # At least this share of a frame's blocks must be costly.

# What a patch really saves, against what the cells' bits suggest. All are in bits for each cell.
_MOTION_SAVED = 1.8  # This one is a factor on the motion's typical bits.
_TOLL = 1.0
_SEAM = 4.5  # This is paid for each side on the outline.
# Chroma saves this under intra luma, which motion will no longer care to match.
_CHROMA_UNDER_INTRA = 3.0


def _errors(lacking: Picture) -> Array:
    """Each cell's squared error: of luma, and of both planes of chroma."""
    luma, u, v = (
        pooled(np.square(inside(lacking, plane), dtype=np.float32), CELL) for plane in range(3)
    )
    errors = np.zeros((2, *luma.shape))
    errors[0], errors[1, : u.shape[0], : u.shape[1]] = luma, u + v
    return errors * CELL**2


def _motion_bits(frame: HostFrame) -> Array:
    cells = frame.field.cells
    return _BLOCK_BITS[cells["mode"]] * CELL**2 / cells["width"] / cells["height"]


def _add_residual_bits(frame: HostFrame, bits: Array) -> None:
    if frame.has_atoms:
        atoms = frame.coded_atoms
        cells = np.minimum(atoms["plane"], 1), atoms["y"] // CELL, atoms["x"] // CELL
        np.add.at(bits, cells, _ATOM_BITS + 1.5 * np.log2(abs(atoms["level"])))
    else:
        for plane, counts in enumerate(np.count_nonzero(frame.grid.blocks["levels"], axis=3)):
            bits[min(plane, 1)] += enlarged(counts, 2) * _LEVEL_BITS / 4


def _blurred(values: Array) -> Array:
    padded = np.pad(values, ((0, 0), (1, 1), (1, 1)), "edge")
    rows = padded[:, :-2] + 2 * padded[:, 1:-1] + padded[:, 2:]
    return (rows[:, :, :-2] + 2 * rows[:, :, 1:-1] + rows[:, :, 2:]) / 16


def _patched(frame: HostFrame) -> Array:
    """Which cells of luma and of chroma have a patch."""
    patched = frame.intra.trees.leaves["mode"][:2] != KEPT
    rows, columns = frame.interior.shape
    patched[1, rows:] = patched[1, :, columns:] = False
    return patched


def _new_search(frame: HostFrame, target: RdTarget, finalists: int) -> Search:
    moved = frame.prediction.picture
    trial = frame.intra._replace(picture=clipped(moved + frame.residual), prediction=moved.copy())
    return new_search(trial, target, finalists)


def choose_patches(frame: HostFrame, target: RdTarget) -> None:
    """Patch the cells where that pays, of those where motion and residual spend many bits."""
    motion = _motion_bits(frame)
    bits = np.zeros((2, *motion.shape))
    _add_residual_bits(frame, bits)
    bits, motion = _blurred(bits), _blurred(motion[None])[0]
    rows, columns = (side // 2 for side in motion.shape)
    costly = enlarged(pooled(bits[0] + motion, 4) > _COSTLY, 2)[:rows, :columns]
    if costly.mean() < _LEAST_SHARE:
        return
    begin_patches(frame)
    search = _new_search(frame, target, (target.settings.residual.patches + 1) // 2)
    cell_costs, trees = search.cell_costs, search.frame.trees
    cell_costs["open"][0], cell_costs["open"][1, :rows, :columns] = enlarged(costly, 2), costly
    cell_costs["error"], cell_costs["bits"] = _errors(target.source - search.kept), bits - _TOLL
    cell_costs["motion"][0], search.notes.seam = _MOTION_SAVED * motion, _SEAM
    search_trees(search, target.desk.seat, chroma=False)
    intra = pooled(1.0 * (trees.leaves["mode"][0] < MOVED), 2)
    cell_costs["motion"][1, :rows, :columns] = _CHROMA_UNDER_INTRA * intra
    cell_costs["open"][1, :rows, :columns] |= intra > 0
    search_trees(search, target.desk.seat, luma=False)
    frame.has_patches = bool(_patched(frame).any())


def settle_patches(frame: HostFrame, target: RdTarget) -> None:
    """Search the same cells again, now that the motion and the residual around them are final."""
    search = _new_search(frame, target, target.settings.residual.patches)
    search.cell_costs["open"] = patched = _patched(frame)
    search.cell_costs["bits"] = np.where(patched, np.inf, 0)
    search_trees(search, target.desk.seat)
