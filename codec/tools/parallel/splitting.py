"""Where segments end. Each starts with a key frame, which is free only at a scene cut."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from atomvc.encoder.lookahead.planner import Planner
from atomvc.frame import Frame, VideoInfo
from atomvc.settings import Settings

LONGEST = 600  # frames; the usual distance between key frames
SHORTEST = 100  # frames that are worth a key frame which `keyint` does not ask for
MAX_PIXELS = 64_000_000  # 96 MB: a segment is held in memory, and travels whole

_GIVE = 0.25  # A segment's end may move by this share of its length, to meet a scene cut.
_CONTEXT = 4  # So many frames on each side tell a cut from a flash.


class Splitter:
    """Frames in, segments out. Each ends at the scene cut nearest its planned end, if any."""

    def __init__(self, info: VideoInfo, settings: Settings, workers: int) -> None:
        self._info, self._settings, self._workers = info, settings, workers
        self._length = segment_length(info, settings.keyint, workers)
        self._frames: list[Frame] = []
        self._segments_out = self._frames_out = 0

    def push(self, frame: Frame) -> tuple[Frame, ...] | None:
        self._frames.append(frame)
        planned, ends = self._possible_ends()
        return (
            self._take()
            if len(self._frames) >= (ends.stop + _CONTEXT if ends else planned)
            else None
        )

    def flush(self) -> Iterator[tuple[Frame, ...]]:
        self._info = replace(self._info, frame_count=self._frames_out + len(self._frames))
        if not self._segments_out:  # This may be a short pipe, whose length is known at last.
            self._length = segment_length(self._info, self._settings.keyint, self._workers)
        while self._frames:
            yield self._take()

    def _possible_ends(self) -> tuple[int, range]:
        """The next segment's planned length, and the lengths that a cut may give it.

        The plan counts from the video's start, so that moving one end adds no segment at the last.
        """
        longest = _longest(self._info)
        planned = min((self._segments_out + 1) * self._length - self._frames_out, longest)
        give, left = int(_GIVE * self._length), (self._info.frame_count or 0) - self._frames_out
        if not self._settings.plan.scene_cuts or give < _CONTEXT or 0 < left <= planned:
            return planned, range(0)
        return planned, range(planned - give, min(planned + give, longest) + 1)

    def _take(self) -> tuple[Frame, ...]:
        planned, ends = self._possible_ends()
        first = max(ends.start - _CONTEXT, 0)
        near = self._frames[first : ends.stop + _CONTEXT] if ends else []
        cuts = [first + n for n in _scene_cuts(near, self._info, self._settings)]
        end = min((n for n in cuts if n in ends), key=lambda n: abs(n - planned), default=planned)
        segment, self._frames = tuple(self._frames[:end]), self._frames[end:]
        self._segments_out += 1
        self._frames_out += len(segment)
        return segment


def segment_length(info: VideoInfo, keyint: int, workers: int) -> int:
    """The frames in every segment but the last: as many as still keep the workers busy."""
    length = _longest(info)
    if frames := info.frame_count:
        needed = _divide_up(frames, length)
        in_full_rounds = workers * _divide_up(needed, workers)
        affordable = max(needed, frames // SHORTEST, _divide_up(frames, keyint))
        count = min(in_full_rounds, affordable)
        length = _divide_up(frames, count)
        if count == 1:
            return length
    return length - length % keyint if length > keyint else length


def _longest(info: VideoInfo) -> int:
    return min(LONGEST, max(MAX_PIXELS // (info.width * info.height), 1))


def _scene_cuts(frames: Sequence[Frame], info: VideoInfo, settings: Settings) -> list[int]:
    """The frames after the first that the encoder's own look-ahead would make key frames."""
    planner = Planner(info, replace(settings, keyint=len(frames) + 1))
    for frame in frames:
        planner.push(frame)
    planner.flush()
    return [group.anchor.slot.number for group in planner.groups[1:] if group.anchor.slot.key]


def _divide_up(total: int, part: int) -> int:
    return -(-total // part)
