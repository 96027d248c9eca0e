"""Choosing whether a frame warps its nearest references, and how."""

import numpy as np

from atomvc.bitstream.warps import MAX_WARPS
from atomvc.jit import Array
from atomvc.motion.block_matching import match, pyramid, warp
from atomvc.motion.warp_search import block_moments, consensus, refined, vectors_of
from atomvc.motion.warping import warped
from atomvc.picture import Picture
from atomvc.pipeline.inter import InterPrediction
from atomvc.search.goal import Goal, pooled

_LEAST_BEND = 2.0  # vector units from a plain shift, at the root of the mean square
_LEAST_COST = 1.0
_KNEE = 60.0
_VECTOR_BITS = 3.0
_PRICE = 60.0
_STEPS = 2
_SECOND = 1.0


def _costs(picture: Picture, goal: Goal) -> Array:
    """Roughly each block's bits and error, once a residual has mended the worst."""
    errors = block_moments(goal.source, picture, 1 / goal.lambdas[0])[:, :, 2, 2]
    return _KNEE * np.log1p(errors / _KNEE)


def choose_warps(inter: InterPrediction, goal: Goal) -> None:
    worth, references = inter.scene.visible / goal.lambdas[0], inter.scene.references
    rival = _costs(inter.flow_picture, goal)
    texture = block_moments(goal.source, goal.source, worth)
    texture = np.log1p(texture[:, :, 0, 0] + texture[:, :, 1, 1])
    moved, pictures, warps = [], [], []
    for index, reference in enumerate(references[:MAX_WARPS]):
        guess = inter.warp_guess(warps)
        if index < len(goal.matches):
            terms = consensus(goal.matches[index], texture)
            moved.append(warp(reference.picture, goal.matches[index]))
        else:
            vectors = match(pyramid(goal.source), pyramid(reference.picture))
            terms = consensus(vectors, texture)
            moved.append(warp(reference.picture, vectors))
        if not index and vectors_of(terms, *worth.shape).std(axis=(0, 1)).sum() < _LEAST_BEND:
            return
        for _ in range(_STEPS):
            terms = refined(goal.source, reference.picture, terms, guess, worth)
        warps.append(terms)
        pictures.append(warped(reference.picture, terms))
    options = [*moved, sum(moved) // len(moved)]
    rival = np.minimum(
        pooled(rival, 2),
        np.min([pooled(_costs(p, goal), 2) for p in options], axis=0) + _VECTOR_BITS,
    )
    first = pooled(_costs(pictures[0], goal), 2)
    both = np.min(
        [pooled(_costs(p, goal), 2) for p in (*pictures, sum(pictures) // len(pictures))], axis=0
    )
    gains = [
        0.0,
        4 * np.maximum(rival - first, 0).sum() - _PRICE,
        4 * np.maximum(rival - both, 0).sum() - (1 + _SECOND) * _PRICE,
    ]
    inter.adopt_warps(warps[: int(np.argmax(gains))])
