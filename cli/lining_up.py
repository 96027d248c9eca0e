"""Which option would line up two videos of different lengths, judged by what they show."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from atomvc.errors import AtomvcError
from atomvc.frame import Frame
from atomvc.metrics.peak_snr import LengthMismatchError
from atomvc.video import Video

_COMPARED_FRAMES = 8  # of the other video
_LONGEST_STEP = 60
_THUMBNAIL_SIDE = 48
_CLEARLY_BETTER = 0.8  # A step is advised if it leaves at most this share of the error.


class Openings:
    """Keeps small copies of both videos' first frames as they pass, since a pipe is read once."""

    def __init__(self, reference: Video, other: Video) -> None:
        self._references: list[np.ndarray] = []
        self._others: list[np.ndarray] = []
        wanted = _COMPARED_FRAMES * _LONGEST_STEP
        self.reference = Video(reference.info, _noting(reference, self._references, wanted))
        self.other = Video(other.info, _noting(other, self._others, _COMPARED_FRAMES))

    def advice(self, error: LengthMismatchError, given_step: int) -> str:
        reference, other = error.reference_count, error.other_count
        if reference < other:
            advice = f"--frames {reference} compares the start of both"
            return (
                f"--step applies only to the reference, and {advice}" if given_step > 1 else advice
            )
        step = self._likeliest_step(reference, other)
        if step == 1:
            return f"--frames {other} compares the start of both"
        is_whole = len(range(0, reference, step)) == other
        frames = "" if is_whole else f" --frames {other}"
        return f"--step {step * given_step}{frames} would line them up"

    def _likeliest_step(self, reference_count: int, other_count: int) -> int:
        if other_count < 2:
            return 1
        longest = min((reference_count - 1) // (other_count - 1), _LONGEST_STEP)
        with suppress(
            AtomvcError
        ):  # Lengths that are known at the start differ before any is read.
            list(islice(self.other, _COMPARED_FRAMES))
            for _ in islice(self.reference, (_COMPARED_FRAMES - 1) * longest + 1):
                pass
        errors = {step: self._error_at(step) for step in range(1, longest + 1)}
        best = min(errors, key=errors.__getitem__)
        if errors[best] < _CLEARLY_BETTER * errors[1]:
            return best
        # A scene that hardly moves does not tell, but the frame rates may.
        ratio = self.reference.info.fps / self.other.info.fps
        is_plausible = ratio in errors and errors[int(ratio)] <= errors[1]
        return int(ratio) if is_plausible else 1

    def _error_at(self, step: int) -> float:
        pairs = list(zip(self._references[::step], self._others, strict=False))[1:]
        errors = [np.mean(np.subtract(one, other, dtype=float) ** 2) for one, other in pairs]
        return float(np.mean(errors)) if errors else np.inf


def _noting(video: Video, thumbnails: list[np.ndarray], count: int) -> Iterator[Frame]:
    for frame in video:
        if len(thumbnails) < count:
            stride = max(max(frame.y.shape) // _THUMBNAIL_SIDE, 1)
            thumbnails.append(frame.y[::stride, ::stride].copy())
        yield frame
