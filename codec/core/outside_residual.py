"""A residual coder from another package, behind the `Residual` of ours."""

import numpy as np

from atomvc.bitstream.arithmetic import Coder
from atomvc.bitstream.outside import OutsideSymbols
from atomvc.core.frame_context import FrameContext
from atomvc.core.inter.compensation import Prediction
from atomvc.core.picture import FRACTION_BITS, WHITE, Picture, inside
from atomvc.core.quantiser import STEP_BITS
from atomvc.plugins import InterFrame, ResidualCoder

_SYMBOLS_PER_PIXEL = 6  # That is four for each sample.


class OutsideResidual:
    """Nothing that the coder is given is shared, and nothing that it gives back is trusted."""

    def __init__(self, context: FrameContext, prediction: Prediction) -> None:
        self.context, self.prediction = context, prediction
        self.plugin = context.sequence.residual_coder
        planes = tuple(inside(prediction.picture, plane).astype(np.int64) for plane in range(3))
        luma, chroma = (int(step) >> STEP_BITS - FRACTION_BITS for step in context.steps)
        self._limit = _SYMBOLS_PER_PIXEL * planes[0].size
        with self.plugin.blamed():
            frame = InterFrame(planes, (luma, chroma, chroma))
            self.implementation: ResidualCoder = self.plugin.load()(frame)

    def code(self, coder: Coder) -> None:
        with self.plugin.blamed():
            self.implementation.code(OutsideSymbols(coder, self._limit))

    def synthesise(self) -> Picture:
        with self.plugin.blamed():
            given = self.implementation.synthesise()
            planes = [np.asarray(plane) for plane in given] if np.iterable(given) else []
        if len(planes) != 3:
            raise self.plugin.error("must synthesise three planes")
        picture = self.context.blank()
        for plane, samples in enumerate(planes):
            view = inside(picture, plane)
            if samples.dtype.kind not in "iu" or samples.shape not in (view.shape, ()):
                raise self.plugin.error(
                    f"synthesised plane {plane} as {samples.dtype} of shape {samples.shape}: "
                    f"it must be integers of shape {view.shape}"
                )
            view[:] = np.clip(samples.astype(np.int64), -WHITE, WHITE)
        return picture
