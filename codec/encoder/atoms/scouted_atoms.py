"""Running matching pursuit on a frame."""

import numpy as np

from atomvc.core.atoms.context_coding import code_atoms, in_coding_order
from atomvc.core.atoms.contexts import CELL, cell_grid
from atomvc.core.atoms.dictionary_index import Shelf
from atomvc.core.atoms.residual import AtomResidual
from atomvc.core.picture import Picture, inside
from atomvc.core.shape.regions import enlarged
from atomvc.encoder.atoms.climbing import TERMS, Landscape
from atomvc.encoder.atoms.links import link
from atomvc.encoder.atoms.scouted_search import pursue
from atomvc.encoder.target import Goal
from atomvc.jit import Array, new_record

_FIRST_PRICE = 5.5  # bits for an atom's cell, before anything is known of the others
_PLACE_AND_LEVEL_BITS = 4.0  # and for its sample there, its least level and its sign


def new_landscape(
    wanted: Picture, counted: Picture, shelf: Shelf, steps: tuple[int, int], breadth: int
) -> Landscape:
    """A landscape whose cells are all at the first price. `bits_per_error` is left to fill."""
    if "links" not in shelf.table:
        shelf.table["links"] = link(shelf.table["bases"])
    terms = new_record(TERMS)
    terms.steps, terms.breadth = steps, breadth
    terms.masked = not all(inside(counted, plane).all() for plane in range(3))
    prices = cell_grid(wanted, np.float32) + np.float32(_FIRST_PRICE + _PLACE_AND_LEVEL_BITS)
    links, worth = shelf.table["links"], np.zeros_like(prices)
    return Landscape(
        wanted * counted, counted, shelf.dictionary, links, shelf.prices, prices, worth, terms
    )


def choose_scouted_atoms(residual: AtomResidual, wanted: Picture, goal: Goal) -> None:
    scene, settings = residual.scene, goal.settings.pursuit
    counted = scene.blank()
    for plane in range(3):
        view = inside(counted, plane)
        view[:] = enlarged(residual.open_cells[plane], CELL)[: view.shape[0], : view.shape[1]]
    landscape = new_landscape(wanted, counted, scene.toolkit.shelf, scene.steps, settings.breadth)
    worth = 1 / goal.lambdas
    landscape.bits_per_error[0] = worth[0].repeat(2, 0).repeat(2, 1)
    landscape.bits_per_error[1:, : worth.shape[1], : worth.shape[2]] = worth[1]
    landscape.bits_per_error[~residual.open_cells] = 0

    def reprice(atoms: Array) -> None:
        ordered = in_coding_order(atoms)
        _, prices = code_atoms(
            goal.coder, residual.hints, residual.dictionary, scene.steps, ordered
        )
        prices = prices + _PLACE_AND_LEVEL_BITS
        np.copyto(landscape.cell_prices, prices, where=~np.isnan(prices))

    residual.atoms = in_coding_order(pursue(landscape, settings.refits, reprice))
