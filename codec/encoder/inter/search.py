"""Running the motion search on a frame."""

import numpy as np

from atomvc.core.dpb import KEPT_LAYERS
from atomvc.core.picture import ONE, Picture
from atomvc.core.syntax.motion import code_field
from atomvc.encoder.inter.canvas import SOURCE
from atomvc.encoder.inter.passes import begin_search, improve_field
from atomvc.encoder.inter.references import find_quarters
from atomvc.encoder.target import RdTarget
from atomvc.host.frames import HostFrame
from atomvc.jit import Array
from atomvc.settings import Settings

# A residual mends a large error at a cost that grows only with its logarithm. So in each cell,
# motion's lambda is a multiple of the residual's, plus one of the error: at first the error that
# the look-ahead expects, and then the one that the last pass left.
_LAMBDA_FACTOR, _EXPECTED_FACTOR, _LEFT_FACTOR = 1.35, 0.85, 1.5
_FIRST_THRIFT = 0.9  # scales lambda in the first pass, which has the most motion to find
_PLAIN_THRIFT = 0.6  # scales it without the block tree, where a vector serves only a small block
_LIVE_THRIFT = 0.75  # and in all of several passes in low delay, where motion not followed piles up
_IGNORED = 0.05  # the emphasis under intra patches: motion there is only a guess for later flows
_DISCOUNT = 0.5  # the share of a first residual that a second search takes as given
_NARROW = 32  # 8x8 blocks

_NO_ERRORS = np.zeros((0, 0), np.float32)


class MotionSearch:
    """It works at the target's desk, which has room for one search at a time."""

    def __init__(self, frame: HostFrame, target: RdTarget) -> None:
        self._frame, self._target, self._work = frame, target, target.desk.motion
        self._has_begun = False
        find_quarters(frame, self._work)
        matches, level = target.matches[: len(frame.earlier)], target.settings.motion.effort
        begin_search(self._work, target.state, frame, target.source, matches, level)

    def improve(self, passes: int) -> None:
        target, settings = self._target, self._target.settings
        for _ in range(passes):
            errors, factor, thrift = _NO_ERRORS, _LEFT_FACTOR, _thrift(settings)
            if not self._has_begun:
                errors, factor, thrift = target.errors, _EXPECTED_FACTOR, _FIRST_THRIFT * thrift
            factors = _LAMBDA_FACTOR, factor, thrift
            improve_field(self._work, target.lambdas, errors, factors, _lead(self._frame))
            self._has_begun = True
        # Coding the field rounds a vector that is finer than the syntax. It also settles how each
        # block is spelt, which patches go by.
        if settings.residual.patches or not settings.motion.fine_vectors:
            code_field(target.coder, self._frame.field)

    def ignore(self, cells: Array) -> None:
        """Let the error in these cells count for next to nothing."""
        self._work.counted[cells] *= _IGNORED

    def discount(self, residual: Picture) -> None:
        """Aim at the source less what a residual is expected to add."""
        aimed_at = self._target.source[0] - _DISCOUNT * residual[0]
        self._work.search.canvas.aims[SOURCE] = aimed_at / ONE


def _lead(frame: HostFrame) -> int:
    """The roots by which a row keeps ahead of the next.

    With none, a root cannot inherit from the one above and to its right, which costs about 0.2%.
    That is for frames that all others wait for, if they are too narrow to be shared otherwise.
    """
    return int(frame.slot.layer >= KEPT_LAYERS or frame.sequence.columns > _NARROW)


def _thrift(settings: Settings) -> float:
    if not settings.motion.block_tree:
        return _PLAIN_THRIFT
    return _LIVE_THRIFT if settings.low_delay and settings.motion.passes > 1 else 1.0
