"""The frames in view: their groups, their importance, and their temporal filtering."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from atomvc.encoder.lambdas import lambda_of
from atomvc.encoder.lookahead.analysis import PlannedFrame
from atomvc.encoder.lookahead.errors import blur
from atomvc.encoder.lookahead.focus import focus_weights
from atomvc.encoder.lookahead.forecast import forecast
from atomvc.encoder.lookahead.grouping import Group, Grouper, is_hasty
from atomvc.encoder.lookahead.importance import Lookahead
from atomvc.encoder.lookahead.inheritance import mean_logarithm
from atomvc.encoder.lookahead.temporal_filter import filter_frames
from atomvc.encoder.shape.isolation import isolated
from atomvc.encoder.tuning import tuning_for
from atomvc.frame import Frame, VideoInfo
from atomvc.jit import Array, kernel
from atomvc.jit.crew import Crew
from atomvc.settings import Settings

_LOOKAHEAD_PIXELS = 128 * 352 * 288  # larger pictures look less far ahead, to bound memory
_LEAST_LOOKAHEAD = 16
# An exponent on the differences between a frame's blocks, which are less sure than those between
# frames.
_CONTRAST = 0.92
_WEIGHT_BLUR = 0.17  # Atoms and windows reach over blocks, so each neighbour takes this share.


@kernel
def _temper(importance: Array, strength: float, scale: float, room: Array, weights: Array) -> None:
    """A frame's weights: a power of its importance, with less contrast, and blurred."""
    level = scale * np.exp(strength * (1 - _CONTRAST) * mean_logarithm(importance))
    for block in np.ndindex(importance.shape):
        room[block] = level * importance[block] ** np.float32(strength * _CONTRAST)
    blur(room, _WEIGHT_BLUR, weights)


class Planner:
    def __init__(self, info: VideoInfo, settings: Settings, crew: Crew | None = None) -> None:
        self._crew = crew or Crew()
        self._settings, self._frame_count = settings, info.frame_count
        longest, self._depth = settings.plan.group, settings.plan.lookahead
        self._depth = min(
            self._depth, max(_LOOKAHEAD_PIXELS // (info.width * info.height), _LEAST_LOOKAHEAD)
        )
        if settings.buffer is not None:  # a group arrives at once, so it must fit the buffer
            longest = min(longest, max(int(settings.buffer * info.fps), 1))
        if settings.low_delay:
            longest = self._depth = 1
        self._grouper = Grouper(settings, min(longest, self._depth), self._depth > 1, self._crew)
        self.tuning = tuning_for(settings)
        self._is_blind = self._depth == 1
        self._lookahead = Lookahead(self.tuning.clean_bias)
        self._groups: deque[Group] = deque()
        # The frames that the temporal filter may need are kept by number.
        self._frames: dict[int, Frame] = {}
        self._last_filtered = -1
        self.frames_in, self.has_ended = 0, False

    def push(self, frame: Frame, key: bool = False) -> None:
        frame = isolated(frame, self.frames_in, self._settings.shape)
        self._frames[self.frames_in] = frame
        self.frames_in += 1
        self._groups += self._grouper.push(frame, key)

    def flush(self) -> None:
        self._groups += self._grouper.flush()
        self.has_ended, self._frame_count = True, self.frames_in

    @property
    def groups(self) -> list[Group]:
        return list(self._groups)

    def in_view(self) -> list[PlannedFrame]:
        return [frame for group in self._groups for frame in group.frames]

    def ready_groups(self) -> list[Group]:
        """The groups in view, if enough frames have come after the first for it to be coded."""
        return self.groups if self.has_ended or len(self.in_view()) >= self._depth else []

    def drop(self, count: int) -> None:
        """Let the first groups, which are coded, pass out of view."""
        last = [self._groups.popleft() for _ in range(count)][-1].anchor.slot.number
        self._frames = {
            number: frame for number, frame in self._frames.items() if number >= last - 1
        }

    def weigh(self, qp: float) -> None:
        """Set the importance and the weights of the frames in view, for about this base QP."""
        frames, self._grouper.qp = self.in_view(), qp
        if not self._is_blind:
            self._lookahead.weigh(frames, qp)
        else:
            number = frames[0].slot.number
            age = number - self._grouper.last_key
            left = self._settings.keyint - 1 - age
            if self._frame_count is not None and number < self._frame_count:
                left = min(left, self._frame_count - 1 - number)
            forecast(frames[0], age, left, qp)
        self._set_weights(frames)

    def _set_weights(self, frames: Sequence[PlannedFrame]) -> None:
        strength = self._settings.plan.importance * self.tuning.importance
        for frame in frames:
            room, weights = np.empty_like(frame.importance), np.empty_like(frame.importance)
            _temper(frame.importance, strength, self.tuning.weight_of(frame.slot), room, weights)
            weights *= focus_weights(frame.frame, weights.shape)
            frame.weights = weights

    def filter(self, qp: float, *, is_final: bool = True) -> None:
        """Run the temporal filter over the frames in view, but for those that it is done with.

        Unless this `is_final`, it is done with no more of them.
        """
        steps = self._settings.plan.temporal_filter
        if self._is_blind or not steps:
            return
        frames = [frame for frame in self.in_view() if frame.slot.number > self._last_filtered]
        if is_hasty(self._settings):
            frames = [frame for frame in frames if not frame.slot.is_leaf]
        with self._crew.asking_for_help():
            filter_frames(frames, self._frames, lambda_of(qp), steps, self._crew.seat)
        if not is_final:
            return
        anchors = [group.anchor.slot.number for group in self._groups]
        last = anchors[-1] if self.has_ended else anchors[-1] - steps
        self._last_filtered = max([self._last_filtered, *(n for n in anchors if n <= last)])
