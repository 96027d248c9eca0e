"""Choosing a frame's atoms, by the search that the settings name."""

from atomvc.picture import Picture
from atomvc.residual.atoms import AtomResidual
from atomvc.search.goal import Goal
from atomvc.search.scouted_atoms import choose_scouted_atoms


def choose_atoms(residual: AtomResidual, wanted: Picture, goal: Goal) -> None:
    choose_scouted_atoms(residual, wanted, goal)
