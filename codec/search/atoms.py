"""Choosing a frame's atoms, by the search that the settings name."""

from atomvc.picture import Picture
from atomvc.residual.atoms import AtomResidual
from atomvc.search.block_atoms import pursue_by_blocks
from atomvc.search.goal import Goal
from atomvc.search.scouted_atoms import choose_scouted_atoms


def choose_atoms(residual: AtomResidual, wanted: Picture, goal: Goal) -> None:
    settings = goal.settings.pursuit
    if settings.search == "scouted":
        choose_scouted_atoms(residual, wanted, goal)
        atoms = residual.atoms
    else:
        atoms, residual.effort = pursue_by_blocks(residual.scene, wanted, goal.lambdas, settings)
    residual.adopt(atoms)
