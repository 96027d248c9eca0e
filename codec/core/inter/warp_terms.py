"""A frame's warps, and what earlier frames suggest that they will be."""

import numpy as np

from atomvc.bitstream.arithmetic import Coder
from atomvc.bitstream.warps import MAX_TERM, MAX_WARPS, TERMS, code_terms, code_warped
from atomvc.core.dpb import Drift
from atomvc.core.frame_context import FrameContext
from atomvc.jit import Array


def _spanning(drift: Drift, frames: int) -> Array:
    terms = (2 * drift.terms * frames + drift.frames) // (2 * drift.frames)
    return terms.clip(-MAX_TERM, MAX_TERM)


def guess_terms(context: FrameContext, earlier: list[Array]) -> Array:
    """The terms of the warp that follows the `earlier` ones, if the camera moves steadily."""
    distances = context.distances
    if earlier:
        return _spanning(Drift(earlier[0], distances[0]), distances[1])
    nearest = context.references[:MAX_WARPS]
    for reference in reversed(nearest) if context.slot.after is not None else nearest:
        if reference.drift:
            return _spanning(reference.drift, distances[0])
    return np.zeros(TERMS, np.int64)


def code_warps(coder: Coder, context: FrameContext, warps: list[Array]) -> list[Array]:
    """The terms for the first reference, then for the second: as many as have a warp."""
    coded: list[Array] = []
    for index in range(len(context.references[:MAX_WARPS])):
        guess = guess_terms(context, coded)
        if not code_warped(coder, index, guess, index < len(warps)):
            break
        coded.append(warps[index] if warps else guess.copy())
        code_terms(coder, index, guess, coded[-1])
    return coded
