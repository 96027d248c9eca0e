"""Choosing whether a frame warps its nearest references, and how."""

import numpy as np

from atomvc.bitstream.warps import MAX_WARPS
from atomvc.core.inter.prediction import InterPrediction
from atomvc.core.inter.warp_terms import guess_terms
from atomvc.core.inter.warping import warped
from atomvc.core.picture import Picture
from atomvc.encoder.inter.block_matching import match, pyramid, warp
from atomvc.encoder.inter.warp_fitting import bend, block_moments, consensus, refined
from atomvc.encoder.target import Goal, pooled
from atomvc.jit import Array

_LEAST_BEND = 2.0  # vector units; a plain vector follows a warp that bends less
_KNEE = 60.0  # bits of error in an 8x8 block, past which a residual mends most of any more
_VECTOR_BITS = 3.0  # for each 8x8 block, to follow the matched vectors
_WARP_BITS = 90.0  # that a warp must promise to save


def _least_costs(pictures: list[Picture], goal: Goal) -> Array:
    """In each 16x16 block, roughly the cost in bits of the best of `pictures` and their mean."""
    if len(pictures) > 1:
        pictures = [*pictures, pictures[0] + pictures[1] >> 1]
    errors = [block_moments(goal.source, p, 1 / goal.lambdas[0])[:, :, 2, 2] for p in pictures]
    return 4 * np.min([pooled(_KNEE * np.log1p(error / _KNEE), 2) for error in errors], axis=0)


def choose_warps(inter: InterPrediction, goal: Goal) -> None:
    """Fit a warp to each, and keep as many as beat the flow and the matched vectors."""
    worth = inter.scene.visible / goal.lambdas[0]
    moments = block_moments(goal.source, goal.source, worth)
    texture = np.log1p(moments[:, :, 0, 0] + moments[:, :, 1, 1])
    warps: list[Array] = []
    matched, pictures = [], []
    for index, reference in enumerate(inter.scene.references[:MAX_WARPS]):
        if index < len(goal.matches):
            vectors = goal.matches[index]
        else:
            vectors = match(pyramid(goal.source), pyramid(reference.picture))
        terms = consensus(vectors, texture)
        if not index and bend(terms, *worth.shape) < _LEAST_BEND:
            return
        guess = guess_terms(inter.scene, warps)
        warps.append(refined(goal.source, reference.picture, terms, guess, worth))
        matched.append(warp(reference.picture, vectors))
        pictures.append(warped(reference.picture, warps[-1]))
    rival = np.minimum(
        _least_costs([inter.flow_picture], goal), _least_costs(matched, goal) + 4 * _VECTOR_BITS
    )
    gains = [
        np.maximum(rival - _least_costs(pictures[:count], goal), 0).sum() - count * _WARP_BITS
        for count in range(1, len(warps) + 1)
    ]
    count = int(np.argmax([0.0, *gains]))
    inter.adopt_warps(warps[:count], pictures[:count])
