"""Curves for the frames that have not come yet: they are taken to be like the recent ones."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from atomvc.encoder.rate.curves import QPS
from atomvc.jit import Array
from atomvc.settings import Settings

# Until a scene's inter frames are seen, each is taken to have this share of its key frame's bits.
# That guess counts for so many frames.
_INTER_TO_KEY, _GUESS_FRAMES = 0.06, 0.3
_MEMORY = 25  # frames that stand for a scene
# However still a scene is, something may start to move. At first this share of a key frame's bits
# is kept for each frame to come, and less as they run out.
_STIRRING = 0.005


class _Past(NamedTuple):
    """A sum of curves, which fade with age."""

    curves: Array
    frames: float


class Outlook:
    def __init__(self, settings: Settings) -> None:
        self._keyint, self._is_live = settings.keyint, settings.low_delay
        self._last_key, self._key_curve = -1, np.zeros(len(QPS))
        self._recent = _Past(self._key_curve, 0.0)

    def is_key_due(self, number: int) -> bool:
        """Whether the key interval calls for one there."""
        return self._last_key >= 0 and number - self._last_key >= self._keyint

    def follows_a_key(self, number: int) -> bool:
        return 0 <= self._last_key == number - 1

    def note(self, number: int, is_key: bool, curve: Array) -> None:
        """A frame has been coded, and this is its real curve."""
        if is_key:
            self._recent = self._after_key(number, curve)
            self._last_key, self._key_curve = number, curve
        else:
            (curves, frames), fading = self._recent, 1 - 1 / _MEMORY
            self._recent = _Past(fading * curves + curve, fading * frames + 1)

    def beyond(self, numbers: Sequence[int], is_key: Array, seen: Array, horizon: int) -> Array:
        """The curves that follow those `seen`, up to the horizon."""
        recent = self._after_key(numbers[0], seen[0]) if is_key[0] else self._recent
        later = seen[int(is_key[0]) :]  # Key frames among them foretell more cuts.
        usual = (recent.curves + later.sum(axis=0)) / max(recent.frames + len(later), _GUESS_FRAMES)
        keys = [number for number, is_one in zip(numbers, is_key.tolist(), strict=True) if is_one]
        key = seen[is_key].mean(axis=0) if keys else self._key_curve
        curves = np.empty((horizon - len(seen), len(QPS)))
        if self._is_live:
            usual += key * (_STIRRING * len(curves) / (len(curves) + numbers[0]))
        curves[:] = usual
        until_key = (max([self._last_key, *keys]) - max(numbers) - 1) % self._keyint
        curves[until_key :: self._keyint] = key
        return curves

    def _after_key(self, number: int, curve: Array) -> _Past:
        """A cut starts afresh. One that follows another is likely to be followed by more."""
        if self.is_key_due(number):
            return self._recent
        share = 1.0 if self.follows_a_key(number) else _INTER_TO_KEY
        return _Past(_GUESS_FRAMES * share * curve, _GUESS_FRAMES)
