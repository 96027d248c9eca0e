"""A frame as the stream describes it, and the one path from that description to a picture.

The decoder fills the parts by reading and the encoder by searching. Each picture along the way
is worked out when first asked for, so it must not be asked for before its parts are settled.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from atomvc.bitstream.arithmetic import Coder
from atomvc.bitstream.formats import Tool
from atomvc.bitstream.shape import Guide
from atomvc.bitstream.strengths import code_strengths
from atomvc.core.atoms.contexts import cell_distances, cell_grid
from atomvc.core.dpb import Reference
from atomvc.core.frame_context import FrameContext
from atomvc.core.inter.compensation import Prediction
from atomvc.core.inter.prediction import InterPrediction
from atomvc.core.intra.key_frame import BtcKey, Key, TransformKey
from atomvc.core.intra.patches import patched_prediction
from atomvc.core.intra.reconstruction import KeyFrame
from atomvc.core.lazy import lazy
from atomvc.core.loop_filter.features import STRENGTH_BLOCK, FilterInputs, correct, features_of
from atomvc.core.loop_filter.mirrors import mean_output
from atomvc.core.outside_residual import OutsideResidual
from atomvc.core.picture import Picture, add_clipped, clipped, extend_edges, to_frame
from atomvc.core.residual import Residual
from atomvc.core.shape.boundary import BoundaryResidual
from atomvc.core.shape.padding import flattened, padded
from atomvc.frame import Frame
from atomvc.jit import Array


def new_residual(context: FrameContext, inter: InterPrediction, prediction: Prediction) -> Residual:
    coder = context.sequence.residual_coder
    if coder.outside:
        return OutsideResidual(context.interior, prediction)
    return coder.load()(context.interior, inter, prediction)


def new_base(context: FrameContext) -> InterPrediction | Key:
    if not context.slot.key:
        return InterPrediction(context)
    coder = BtcKey if context.sequence.uses(Tool.BTC) else TransformKey
    return coder(context.interior)


class DecodedFrame(NamedTuple):
    """What is left of a frame once its parts, its references and its drafts are let go."""

    context: FrameContext
    picture: Picture
    effective_qp: int

    def shown(self) -> Frame:
        context, info = self.context, self.context.sequence.header.info
        picture = (
            flattened(self.picture, context.regions.samples) if context.regions else self.picture
        )
        mask = None if context.mask is None else context.mask.copy()
        return to_frame(picture, info.width, info.height, mask)


class CodedFrame:
    """Prediction, plus residual, then the loop filter. `base` is what predicts the frame."""

    def __init__(self, context: FrameContext) -> None:
        self.context = context
        self.shape_guide = Guide()
        self.base = new_base(context)
        # The levels of block truncation coding are to be shown as they are.
        filtered = not isinstance(self.base, BtcKey)
        self.networks = context.sequence.filter_networks(context.slot) if filtered else []
        blocks = (-(-side // STRENGTH_BLOCK) for side in context.coded_size)
        self.strengths = np.zeros((*blocks, 2), np.int64)

    def code(self, coder: Coder) -> None:
        """Write the frame, or read it."""
        self.context.tune(coder)
        self.base.code(coder)
        if self.residual is not None:
            self.residual.code(coder)
        if self.boundary is not None:
            self.boundary.code(coder)
        for chroma in range(2 if self.networks else 0):
            code_strengths(coder, self.strengths, chroma)

    @lazy
    def prediction(self) -> Prediction:
        return self.base.predict()

    @lazy
    def residual(self) -> Residual | None:
        if isinstance(self.base, InterPrediction):
            return new_residual(self.context, self.base, self.prediction)
        return None

    @lazy
    def boundary(self) -> BoundaryResidual | None:
        context = self.context
        return BoundaryResidual(context, self.prediction) if context.pursues_boundary else None

    def _unpatched(self) -> Picture:
        assert self.residual is not None
        added, interior = self.residual.synthesise(), self.context.interior.regions
        picture = added * interior.samples if interior else added
        add_clipped(picture, self.prediction.picture)
        return picture

    @lazy
    def _patched(self) -> KeyFrame | None:
        if not (isinstance(self.base, InterPrediction) and self.base.patches.trees):
            return None
        return self.base.patches.reconstruct(self.prediction.picture, self._unpatched())

    def draft(self) -> Picture:
        """The picture before pursuit adds to an object's boundary blocks."""
        regions = self.context.regions
        if isinstance(self.base, InterPrediction):
            return self._patched.picture.copy() if self._patched else self._unpatched()
        if regions and self.boundary:
            return padded(self.base.picture, self.base.covered & regions.samples)
        return self.base.picture.copy()

    @lazy
    def unfiltered(self) -> Picture:
        picture = self.draft()
        if self.boundary is not None:
            picture = clipped(picture + self.boundary.synthesise())
        return self._extended(picture)

    def _extended(self, picture: Picture) -> Picture:
        """The picture with its margins filled, and an object's background too."""
        if self.context.regions:
            return padded(picture, self.context.regions.samples)
        extend_edges(picture)
        return picture

    @property
    def _predicted(self) -> Picture:
        """The prediction. Nothing is coded in a background, so there it is the picture itself."""
        regions, picture = self.context.regions, self.prediction.picture
        return np.where(regions.samples, picture, self.unfiltered) if regions else picture

    @property
    def filter_inputs(self) -> FilterInputs:
        context, picture = self.context, self.unfiltered
        other = self.base.flow_picture if isinstance(self.base, InterPrediction) else picture
        layer = max(context.slot.layer, 0 if context.long_term else 1)
        prediction = self.prediction._replace(picture=self._predicted)
        sources = cell_grid(picture, np.uint8)
        if self._patched:
            prediction = patched_prediction(prediction, self._patched, context.steps[0], sources)
        return FilterInputs(
            picture, prediction, sources, other, context.effective_qp, context.qp, layer
        )

    @lazy
    def filter_output(self) -> Array:
        channels = self.context.sequence.header.format.filter_inputs
        return mean_output(self.networks, features_of(self.filter_inputs, channels))

    @lazy
    def picture(self) -> Picture:
        if not self.strengths.any():
            return self.unfiltered
        picture = self.unfiltered.copy()
        correct(picture, self.filter_output, self.context.effective_qp, self.strengths)
        return self._extended(picture)

    @property
    def decoded(self) -> DecodedFrame:
        context = self.context
        return DecodedFrame(replace(context, references=[]), self.picture, context.effective_qp)

    @lazy
    def reference(self) -> Reference:
        context, motion, drift = self.context, None, None
        if isinstance(self.base, InterPrediction):
            motion, drift = self.base.saved_motion()
            history = cell_distances(self.unfiltered, self._predicted, context.steps)
        else:
            history = cell_grid(self.picture, np.int32)
        return Reference(
            context.slot,
            context.long_term,
            context.effective_qp,
            self.picture,
            motion,
            drift,
            history,
            context.mask,
        )
