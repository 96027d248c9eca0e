"""Running matching pursuit on a frame."""

import numpy as np

from atomvc.core.atoms.context_coding import code_atoms, in_coding_order
from atomvc.core.atoms.contexts import CELL, cell_grid
from atomvc.core.atoms.dictionary_index import DictionaryIndex
from atomvc.core.atoms.residual import AtomResidual
from atomvc.core.picture import Picture, inside
from atomvc.core.shape.regions import enlarged
from atomvc.encoder.atoms.climbing import TERMS, SearchState
from atomvc.encoder.atoms.links import link
from atomvc.encoder.atoms.scouted_search import pursue
from atomvc.encoder.target import RdTarget
from atomvc.jit import Array, new_record

_FIRST_PRICE = 5.5  # bits for an atom's cell, before anything is known of the others
_PLACE_AND_LEVEL_BITS = 4.0  # and for its sample there, its least level and its sign


def new_search_state(
    wanted: Picture,
    counted: Picture,
    dictionary_index: DictionaryIndex,
    steps: tuple[int, int],
    breadth: int,
) -> SearchState:
    """A landscape whose cells are all at the first price. `bits_per_error` is left to fill."""
    if "links" not in dictionary_index.table:
        dictionary_index.table["links"] = link(dictionary_index.table["bases"])
    terms = new_record(TERMS)
    terms.steps, terms.breadth = steps, breadth
    terms.masked = not all(inside(counted, plane).all() for plane in range(3))
    prices = cell_grid(wanted, np.float32) + np.float32(_FIRST_PRICE + _PLACE_AND_LEVEL_BITS)
    links, inverse_lambda = dictionary_index.table["links"], np.zeros_like(prices)
    return SearchState(
        wanted * counted,
        counted,
        dictionary_index.dictionary,
        links,
        dictionary_index.prices,
        prices,
        inverse_lambda,
        terms,
    )


def choose_scouted_atoms(residual: AtomResidual, wanted: Picture, target: RdTarget) -> None:
    context, settings = residual.context, target.settings.pursuit
    counted = context.blank()
    for plane in range(3):
        view = inside(counted, plane)
        view[:] = enlarged(residual.open_cells[plane], CELL)[: view.shape[0], : view.shape[1]]
    state = new_search_state(
        wanted, counted, context.sequence.dictionary_index, context.steps, settings.breadth
    )
    inverse_lambda = 1 / target.lambdas
    state.bits_per_error[0] = inverse_lambda[0].repeat(2, 0).repeat(2, 1)
    state.bits_per_error[1:, : inverse_lambda.shape[1], : inverse_lambda.shape[2]] = inverse_lambda[
        1
    ]
    state.bits_per_error[~residual.open_cells] = 0

    def reprice(atoms: Array) -> None:
        ordered = in_coding_order(atoms)
        _, prices = code_atoms(
            target.coder, residual.atom_contexts, residual.dictionary, context.steps, ordered
        )
        prices = prices + _PLACE_AND_LEVEL_BITS
        np.copyto(state.cell_prices, prices, where=~np.isnan(prices))

    residual.atoms = in_coding_order(pursue(state, settings.refits, reprice))
