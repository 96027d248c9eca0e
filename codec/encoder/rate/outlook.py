"""Curves for the frames that have not come yet: they are taken to be like the recent ones."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from atomvc.encoder.rate.curves import QPS
from atomvc.jit import Array, kernel
from atomvc.settings import Settings

# Until a scene's inter frames are seen, each is taken to have this share of its key frame's bits.
# That guess counts for so many frames.
_INTER_TO_KEY, _GUESS_FRAMES = 0.06, 0.3
_MEMORY = 25  # frames that stand for a scene
# Motion comes in spells of so many frames, so the next ones follow the latest by this share.
_SPELL, _SPELL_SHARE = 7, 0.3
# However still a scene is, something may start to move. At first this share of a key frame's bits
# is kept for each frame to come, and less as they run out.
_STIRRING = 0.005


class _Past(NamedTuple):
    """A sum of curves, which fade with age."""

    curves: Array
    frames: float

    def plus(self, curve: Array, memory: float) -> "_Past":
        fading = 1 - 1 / memory
        return _Past(fading * self.curves + curve, fading * self.frames + 1)


@kernel
def _fill_live(usual: Array, spell: Array, reserve: Array, curves: Array) -> None:
    """The usual curve with a reserve, and at first a share of the way to the latest spell's."""
    share = _SPELL_SHARE
    for frame in range(len(curves)):
        share *= 1 - 1 / _SPELL
        for qp in range(len(usual)):
            curves[frame, qp] = usual[qp] + share * (spell[qp] - usual[qp]) + reserve[qp]


class Outlook:
    def __init__(self, settings: Settings) -> None:
        self._keyint, self._is_live = settings.keyint, settings.low_delay
        self._last_key, self._key_curve = -1, np.zeros(len(QPS))
        self._recent = self._latest = _Past(self._key_curve, 0.0)

    def is_key_due(self, number: int) -> bool:
        """Whether the key interval calls for one there."""
        return self._last_key >= 0 and number - self._last_key >= self._keyint

    def follows_a_key(self, number: int) -> bool:
        return 0 <= self._last_key == number - 1

    def note(self, number: int, is_key: bool, curve: Array) -> None:
        """A frame has been coded, and this is its real curve."""
        if is_key:
            self._recent, self._latest = self._after_key(number, curve)
            self._last_key, self._key_curve = number, curve
        else:
            self._recent = self._recent.plus(curve, _MEMORY)
            self._latest = self._latest.plus(curve, _SPELL)

    def beyond(self, numbers: Sequence[int], is_key: Array, seen: Array, horizon: int) -> Array:
        """The curves that follow those `seen`, up to the horizon."""
        recent, latest = self._recent, self._latest
        if is_key[0]:
            recent, latest = self._after_key(numbers[0], seen[0])
        later = seen[int(is_key[0]) :]  # Key frames among them foretell more cuts.
        count, sums = len(later), later.sum(axis=0)
        usual = (recent.curves + sums) / max(recent.frames + count, _GUESS_FRAMES)
        keys = [number for number, is_one in zip(numbers, is_key.tolist(), strict=True) if is_one]
        key = seen[is_key].mean(axis=0) if keys else self._key_curve
        curves = np.empty((horizon - len(seen), len(QPS)))
        if self._is_live:
            stirring = _STIRRING * len(curves) / (len(curves) + numbers[0])
            spell = (latest.curves + sums) / (latest.frames + count)
            _fill_live(usual, spell, key * stirring, curves)
        else:
            curves[:] = usual
        until_key = (max([self._last_key, *keys]) - max(numbers) - 1) % self._keyint
        curves[until_key :: self._keyint] = key
        return curves

    def _after_key(self, number: int, curve: Array) -> tuple[_Past, _Past]:
        """A cut starts afresh. One that follows another is likely to be followed by more."""
        if self.is_key_due(number):
            return self._recent, self._latest
        share = 1.0 if self.follows_a_key(number) else _INTER_TO_KEY
        guess = _Past(_GUESS_FRAMES * share * curve, _GUESS_FRAMES)
        return guess, guess
