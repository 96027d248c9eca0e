"""A residual as a sum of atoms."""

from functools import cached_property

import numpy as np

from atomvc.bitstream.arithmetic import Coder
from atomvc.bitstream.atoms import ATOM
from atomvc.picture import Picture
from atomvc.pipeline.inter import InterPrediction
from atomvc.pipeline.scene import Scene
from atomvc.pursuit.context_coding import code_atoms
from atomvc.pursuit.dictionary import add_atoms
from atomvc.pursuit.hints import Hints, gather_hints


class AtomResidual:
    def __init__(self, scene: Scene, inter: InterPrediction) -> None:
        self.scene, self.inter = scene, inter
        self.dictionary = scene.toolkit.shelf.dictionary
        self.atoms = np.zeros(0, ATOM)

    @cached_property
    def hints(self) -> Hints:
        scene, inter = self.scene, self.inter
        history = scene.references[0].history + scene.references[:2][-1].history
        return gather_hints(
            inter.prediction,
            inter.flow_picture,
            inter.field.cells,
            history,
            scene.visible,
            scene.steps,
        )

    def code(self, coder: Coder) -> None:
        self.atoms, _ = code_atoms(coder, self.hints, self.dictionary, self.scene.steps, self.atoms)

    def synthesise(self) -> Picture:
        picture = self.scene.blank()
        add_atoms(self.dictionary, self.atoms, self.scene.steps, picture)
        return picture
