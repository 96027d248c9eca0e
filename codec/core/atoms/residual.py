"""A residual as a sum of atoms."""

import numpy as np

from atomvc.bitstream.arithmetic import Coder
from atomvc.bitstream.atoms import ATOM
from atomvc.bitstream.bitplanes import code_bit_planes, in_bit_plane_order
from atomvc.bitstream.formats import Tool
from atomvc.core.atoms.context_coding import code_atoms, in_coding_order, max_atoms
from atomvc.core.atoms.contexts import CELL, AtomContexts, gather_atom_contexts
from atomvc.core.atoms.dictionary import add_atoms
from atomvc.core.frame_context import FrameContext
from atomvc.core.inter.compensation import Prediction
from atomvc.core.inter.prediction import InterPrediction
from atomvc.core.lazy import lazy
from atomvc.core.picture import Picture
from atomvc.jit import Array


class AtomResidual:
    def __init__(
        self, context: FrameContext, inter: InterPrediction, prediction: Prediction
    ) -> None:
        self.context, self.inter, self.prediction = context, inter, prediction
        self.dictionary = context.sequence.dictionary_index.dictionary
        self.atoms = np.zeros(0, ATOM)
        self._by_context = context.sequence.uses(Tool.CONTEXT_ATOMS)

    @lazy
    def open_cells(self) -> Array:
        return self.inter.open_cells(self.context.visible)

    @lazy
    def atom_contexts(self) -> AtomContexts:
        context, inter = self.context, self.inter
        return gather_atom_contexts(
            self.prediction,
            inter.flow_picture,
            inter.field.cells,
            context.history,
            self.open_cells,
            context.steps,
        )

    def adopt(self, atoms: Array) -> None:
        """Take atoms in any order. If there are more than a frame may have, the last are lost."""
        if self._by_context:
            atoms = atoms[self.open_cells[atoms["plane"], atoms["y"] // CELL, atoms["x"] // CELL]]
            self.atoms = in_coding_order(atoms[: max_atoms(self.inter.flow_picture)])
        else:
            self.atoms = in_bit_plane_order(atoms)

    def code(self, coder: Coder) -> None:
        context, dictionary = self.context, self.dictionary
        if self._by_context:
            self.atoms = code_atoms(
                coder, self.atom_contexts, dictionary, context.steps, self.atoms
            )
        else:
            self.atoms = code_bit_planes(
                coder, context.visible, len(dictionary.extents), self.atoms
            )

    def synthesise(self) -> Picture:
        picture = self.context.blank()
        add_atoms(self.dictionary, self.atoms, self.context.steps, picture)
        return picture
