"""Choosing whether a frame warps its nearest references, and how."""

import numpy as np

from atomvc.core.inter.prediction import adopt_warps, build_warp
from atomvc.core.picture import Picture
from atomvc.core.syntax.frame import guess_warp
from atomvc.core.syntax.warps import MAX_WARPS, TERMS
from atomvc.encoder.inter.block_matching import moved
from atomvc.encoder.inter.picture_matching import match
from atomvc.encoder.inter.pyramids import pyramid
from atomvc.encoder.inter.warp_fitting import bend, block_moments, consensus, refined
from atomvc.encoder.target import RdTarget, pooled
from atomvc.host.frames import HostFrame
from atomvc.jit import Array

_LEAST_BEND = 1.7  # vector units; a plain vector follows a warp that bends less
_KNEE = 60.0  # bits of error in an 8x8 block, past which a residual mends most of any more
_VECTOR_BITS = 3.0  # Following the matched vectors costs this much for each 8x8 block.
_WARP_BITS = 160.0  # A warp must promise to save this much.


def _least_costs(pictures: list[Picture], target: RdTarget) -> Array:
    """In each 16x16 block, roughly the cost in bits of the best of `pictures` and their mean."""
    if len(pictures) > 1:
        pictures = [*pictures, (pictures[0][:1] + pictures[1][:1]) >> 1]
    errors = [block_moments(target.source, p, 1 / target.lambdas[0])[:, :, 2, 2] for p in pictures]
    return 4 * np.min([pooled(_KNEE * np.log1p(error / _KNEE), 2) for error in errors], axis=0)


def choose_warps(frame: HostFrame, target: RdTarget) -> None:
    """Fit a warp to each, and keep as many as beat the flow and the matched vectors."""
    inverse_lambda = frame.decoded.regions.visible / target.lambdas[0]
    moments = block_moments(target.source, target.source, inverse_lambda)
    texture = np.log1p(moments[:, :, 0, 0] + moments[:, :, 1, 1])
    matched, guess = [], np.empty(TERMS, np.int64)
    for index, reference in enumerate(frame.earlier[:MAX_WARPS]):
        if index < len(target.matches):
            vectors = target.matches[index]
        else:
            vectors = match(
                pyramid(target.source), pyramid(reference.picture), seat=target.desk.seat
            )
        terms = consensus(vectors, texture)
        if not index and bend(terms, *inverse_lambda.shape) < _LEAST_BEND:
            return
        guess_warp(frame, index, guess)
        frame.warps[index] = refined(target.source, reference.picture, terms, guess, inverse_lambda)
        build_warp(frame, frame.sequence.scratch, index)
        matched.append(moved(reference.picture, vectors))
    pictures = frame.warped
    rival = np.minimum(
        _least_costs([frame.flow_picture], target), _least_costs(matched, target) + 4 * _VECTOR_BITS
    )
    gains = [
        np.maximum(rival - _least_costs(pictures[:count], target), 0).sum() - count * _WARP_BITS
        for count in range(1, len(matched) + 1)
    ]
    frame.warp_count = int(np.argmax([0.0, *gains]))
    adopt_warps(frame)
