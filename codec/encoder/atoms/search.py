"""Choosing a frame's atoms, by the search that the settings name."""

from atomvc.core.atoms.residual import AtomResidual
from atomvc.core.picture import Picture
from atomvc.encoder.atoms.block_search import pursue_by_blocks
from atomvc.encoder.atoms.scouted_atoms import choose_scouted_atoms
from atomvc.encoder.target import Goal


def choose_atoms(residual: AtomResidual, wanted: Picture, goal: Goal) -> None:
    settings = goal.settings.pursuit
    if settings.search == "scouted":
        choose_scouted_atoms(residual, wanted, goal)
        atoms = residual.atoms
    else:
        atoms, residual.effort = pursue_by_blocks(residual.scene, wanted, goal.lambdas, settings)
    residual.adopt(atoms)
