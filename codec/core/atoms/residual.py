"""A residual as a sum of atoms."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from atomvc.bitstream.arithmetic import Coder
from atomvc.bitstream.atoms import ATOM
from atomvc.bitstream.bitplanes import code_bit_planes, in_bit_plane_order
from atomvc.bitstream.header import Tool
from atomvc.core.atoms.context_coding import code_atoms, in_coding_order, max_atoms
from atomvc.core.atoms.contexts import CELL, Hints, gather_hints
from atomvc.core.atoms.dictionary import add_atoms
from atomvc.core.frame_context import Scene
from atomvc.core.inter.prediction import InterPrediction
from atomvc.core.picture import Picture
from atomvc.jit import Array


class Effort(NamedTuple):
    """What one of the papers' searches spent on a frame."""

    operations: int = 0
    seconds: float = 0.0


class AtomResidual:
    def __init__(self, scene: Scene, inter: InterPrediction) -> None:
        self.scene, self.inter = scene, inter
        self.dictionary = scene.toolkit.shelf.dictionary
        self.atoms = np.zeros(0, ATOM)
        self.effort = Effort()
        self._by_context = scene.toolkit.uses(Tool.CONTEXT_ATOMS)

    @cached_property
    def open_cells(self) -> Array:
        return self.inter.open_cells(self.scene.visible)

    @cached_property
    def hints(self) -> Hints:
        scene, inter = self.scene, self.inter
        history = scene.references[0].history + scene.references[:2][-1].history
        return gather_hints(
            inter.prediction,
            inter.flow_picture,
            inter.field.cells,
            history,
            self.open_cells,
            scene.steps,
        )

    def adopt(self, atoms: Array) -> None:
        """Take atoms in any order. If there are more than a frame may have, the last are lost."""
        if self._by_context:
            atoms = atoms[self.open_cells[atoms["plane"], atoms["y"] // CELL, atoms["x"] // CELL]]
            self.atoms = in_coding_order(atoms[: max_atoms(self.inter.flow_picture)])
        else:
            self.atoms = in_bit_plane_order(atoms)

    def code(self, coder: Coder) -> None:
        scene, dictionary = self.scene, self.dictionary
        if self._by_context:
            self.atoms, _ = code_atoms(coder, self.hints, dictionary, scene.steps, self.atoms)
        else:
            self.atoms = code_bit_planes(coder, scene.visible, len(dictionary.extents), self.atoms)

    def synthesise(self) -> Picture:
        picture = self.scene.blank()
        add_atoms(self.dictionary, self.atoms, self.scene.steps, picture)
        return picture
