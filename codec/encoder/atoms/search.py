"""Choosing a frame's atoms, by the search that the settings name."""

from atomvc.core.atoms.residual import AtomResidual
from atomvc.core.picture import Picture
from atomvc.encoder.atoms.block_search import pursue_by_blocks
from atomvc.encoder.atoms.scouted_atoms import choose_scouted_atoms
from atomvc.encoder.target import RdTarget


def choose_atoms(residual: AtomResidual, wanted: Picture, target: RdTarget) -> None:
    settings = target.settings.pursuit
    if settings.search == "scouted":
        choose_scouted_atoms(residual, wanted, target)
        atoms = residual.atoms
    else:
        atoms, residual.effort = pursue_by_blocks(
            residual.context, wanted, target.lambdas, settings
        )
    residual.adopt(atoms)
