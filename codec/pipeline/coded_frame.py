"""A frame as the stream describes it, and the one path from that description to a picture.

The decoder fills the parts by reading and the encoder by searching. Each picture along the way
is worked out when first asked for, so it must not be asked for before its parts are settled.
"""

from functools import cached_property

import numpy as np

from atomvc.bitstream.arithmetic import Coder
from atomvc.bitstream.header import Tool
from atomvc.bitstream.strengths import code_strengths
from atomvc.frame import Frame
from atomvc.jit import Array
from atomvc.loop_filter.features import STRENGTH_BLOCK, Evidence, correct, features_of
from atomvc.loop_filter.network import run
from atomvc.motion.compensation import Prediction
from atomvc.picture import Picture, clipped, extend_edges, inside, to_frame
from atomvc.pipeline.inter import InterPrediction
from atomvc.pipeline.key import BtcKey, TransformKey
from atomvc.pipeline.references import Reference
from atomvc.pipeline.scene import Scene
from atomvc.pursuit.hints import cell_grid, cell_means
from atomvc.residual import Residual
from atomvc.residual.atoms import AtomResidual
from atomvc.residual.dct import DctResidual


def new_residual(scene: Scene, inter: InterPrediction) -> Residual:
    coder = DctResidual if scene.toolkit.uses(Tool.DCT_RESIDUAL) else AtomResidual
    return coder(scene, inter)


def new_base(scene: Scene) -> InterPrediction | TransformKey | BtcKey:
    if not scene.slot.key:
        return InterPrediction(scene)
    return BtcKey(scene) if scene.toolkit.uses(Tool.BTC) else TransformKey(scene)


class CodedFrame:
    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self.base = new_base(scene)
        filtered = not isinstance(self.base, BtcKey)  # whose levels are to be shown as they are
        self.layers = scene.toolkit.filter_layers(scene.slot.key) if filtered else []
        blocks = (-(-side // STRENGTH_BLOCK) for side in inside(scene.blank(), 0).shape)
        self.strengths = np.zeros((*blocks, 2), np.int64)

    def code(self, coder: Coder) -> None:
        """Write the frame, or read it."""
        self.scene.tune(coder)
        self.base.code(coder)
        if self.residual is not None:
            self.residual.code(coder)
        for chroma in range(2 if self.layers else 0):
            code_strengths(coder, self.strengths, chroma)

    @property
    def prediction(self) -> Prediction:
        return self.base.prediction

    @cached_property
    def residual(self) -> Residual | None:
        return (
            new_residual(self.scene, self.base) if isinstance(self.base, InterPrediction) else None
        )

    @cached_property
    def unfiltered(self) -> Picture:
        if isinstance(self.base, InterPrediction):
            assert self.residual is not None
            picture = clipped(self.prediction.picture + self.residual.synthesise())
        else:
            picture = self.base.picture.copy()
        extend_edges(picture)
        return picture

    @property
    def evidence(self) -> Evidence:
        scene, picture = self.scene, self.unfiltered
        other = self.base.flow_picture if isinstance(self.base, InterPrediction) else picture
        layer = max(scene.slot.layer, 0 if scene.lasting else 1)
        return Evidence(picture, *self.prediction, other, scene.grain, scene.qp, layer)

    @cached_property
    def answer(self) -> Array:
        """The loop filter's."""
        return run(self.layers, features_of(self.evidence))

    @cached_property
    def picture(self) -> Picture:
        if not self.strengths.any():
            return self.unfiltered
        picture = self.unfiltered.copy()
        correct(picture, self.answer, self.scene.grain, self.strengths)
        extend_edges(picture)
        return picture

    def shown(self) -> Frame:
        info = self.scene.toolkit.header.info
        return to_frame(self.picture, info.width, info.height, self.scene.mask)

    @cached_property
    def reference(self) -> Reference:
        scene, motion, history = self.scene, None, cell_grid(self.picture, np.int32)
        if isinstance(self.base, InterPrediction):
            motion = self.base.field
            history = cell_means(self.unfiltered - self.prediction.picture, scene.steps)
        return Reference(scene.slot, scene.lasting, scene.grain, self.picture, motion, history)
