"""Choosing a frame's lighting, by a straight line through the means of its blocks.

It is guessed from the look-ahead's match, so that motion can be searched as if the light had not
changed. It is then settled on the real prediction.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from atomvc.core.coded_frame import CodedFrame
from atomvc.core.inter.lighting import UNIT_GAIN, lighting_steps, relight
from atomvc.core.picture import ALIGNMENT, Picture, extend_edges
from atomvc.core.syntax.lighting import GAIN, OFFSET
from atomvc.encoder.lookahead.means import add_means
from atomvc.encoder.target import RdTarget
from atomvc.host.frames import HostFrame
from atomvc.jit import Array, as_int, inline, inner, kernel
from atomvc.jit.integers import clamp
from atomvc.jit.structs import clear, copy

# A block whose mean is wrong by this many lambdas costs `_KNEE_BITS` x ln 2. Past that, its cost
# grows only with the logarithm, as a shift or an atom will mend it.
_KNEE, _KNEE_BITS = 8.0, 2.0
_ROUNDS = 4  # of the fit. Each but the last has a knee four times the next one's.
_FRAME_BITS = 8.0  # for having any lighting, most of whose terms are zero
_TERM_BITS = 3.0  # for a term that is not, and two more for each doubling
_LEAST_SPREAD = 256.0  # A picture's variance counts for this much more, in case it is blank.
_MOST_DIMMING, _MOST_BRIGHTENING = 3 * UNIT_GAIN // 4, 3 * UNIT_GAIN  # to a quarter, or four times
_RUN = 16  # No product of so many blocks' costs overflows.


class _Means(NamedTuple):
    """For each block of a plane. The first two are measured from grey."""

    wanted: Array
    predicted: Array
    weights: Array  # what a square of their difference is, in knees


@inner
def _cost(means: _Means, slope: float, offset: float) -> float:
    """The bits that are left to mend, under a line. It takes one logarithm for a run of blocks."""
    (rows, columns), cost = means.wanted.shape, 0.0
    for row in range(rows):
        for first in range(0, columns, _RUN):
            product = 1.0
            for column in range(first, min(first + _RUN, columns)):
                error = means.wanted[row, column] - slope * means.predicted[row, column] - offset
                product *= 1 + error * error * means.weights[row, column]
            cost += np.log(product)
    return _KNEE_BITS * cost


@inner
def _fit(means: _Means) -> tuple[float, float, float]:
    """A line's slope, and a point on it. Blocks that are far from it count for less and less."""
    (rows, columns), slope, middle, level = means.wanted.shape, 1.0, 0.0, 0.0
    for turn in range(_ROUNDS):
        doubt = 0.25 ** (_ROUNDS - 1 - turn) if turn else 0.0
        whole = x = y = xx = xy = 1e-9
        for row, column in np.ndindex(rows, columns):
            wanted = float(means.wanted[row, column])
            predicted = float(means.predicted[row, column])
            error = wanted - level - slope * (predicted - middle)
            weight = float(means.weights[row, column])
            weight /= 1 + doubt * error * error * weight
            whole, x, y = whole + weight, x + weight * predicted, y + weight * wanted
            xx, xy = xx + weight * predicted * predicted, xy + weight * predicted * wanted
        middle, level = x / whole, y / whole
        covariance, variance = xy / whole - middle * level, xx / whole - middle * middle
        slope = (covariance + _LEAST_SPREAD) / (variance + _LEAST_SPREAD)
    return slope, middle, level


@inline
def _bits(term: int) -> float:
    return _TERM_BITS + 2 * np.log2(abs(term)) if term else 0.0


@inner
def _choose_terms(frame: CodedFrame, plane: int, means: _Means) -> float:
    """Set a plane's terms: both, the offset alone or neither. Returns the bits that they save."""
    gain_step, offset_step = lighting_steps(frame.decoded.effective_qp, plane)
    (slope, middle, level), terms = _fit(means), frame.lighting[plane]
    fitted = round((slope - 1) * UNIT_GAIN / gain_step)
    fitted = clamp(fitted, -(_MOST_DIMMING // gain_step), _MOST_BRIGHTENING // gain_step)
    least = unlit = _cost(means, 1.0, 0.0)
    for gain in as_int(0), fitted:
        slope = 1 + gain * gain_step / UNIT_GAIN
        offset = round((level - slope * middle) / offset_step)
        if gain or offset:
            cost = _cost(means, slope, float(offset * offset_step)) + _bits(gain) + _bits(offset)
            if cost < least:
                least, terms[GAIN], terms[OFFSET] = cost, gain, offset
        if not fitted:
            break
    return unlit - least


@inner
def _weigh(frame: CodedFrame, plane: int, lambdas: Array, weights: Array) -> None:
    samples, visible = (ALIGNMENT >> min(plane, 1)) ** 2, frame.decoded.regions.visible
    for row, column in np.ndindex(weights.shape):
        lambda_ = lambdas[min(plane, 1), row, column]
        weights[row, column] = visible[row, column] * samples / (_KNEE * lambda_)


@inner
def _guess(frame: CodedFrame, source: Picture, lambdas: Array, means: _Means) -> bool:
    """Set luma's terms, given the predicted means. Returns whether they pay.

    They do not if some reference, just as it is, saves half as much: the light has changed back.
    """
    visible = frame.decoded.regions.visible
    _weigh(frame, 0, lambdas, means.weights)
    add_means(source, 0, visible, means.wanted)
    saved = _choose_terms(frame, 0, means)
    if saved <= _FRAME_BITS:
        return False
    halfway = _cost(means, 1.0, 0.0) - saved / 2
    for index in range(frame.reference_count):
        clear(means.predicted)
        add_means(frame.references[index].picture, 0, visible, means.predicted)
        if _cost(means, 1.0, 0.0) < halfway:
            return False
    return True


@kernel
def _unlight(
    frame: CodedFrame, aim: tuple[Picture, Array], predicted: Array, room: Array, unlit: Picture
) -> float:
    """Fill `unlit` with the source less the lighting that is guessed. Returns its slope, or 0.

    The `aim` is the source and the lambdas, and `predicted` has the look-ahead's means.
    """
    (source, lambdas), means = aim, _Means(room[0], room[1], room[2])
    clear(means.wanted)
    copy(predicted, means.predicted)
    if not _guess(frame, source, lambdas, means):
        return 0.0
    gain_step, offset_step = lighting_steps(frame.decoded.effective_qp, 0)
    slope = 1 + frame.lighting[0, GAIN] * gain_step / UNIT_GAIN
    copy(source, unlit)
    relight(unlit, 0, 0, -frame.lighting[0, OFFSET] * offset_step)
    relight(unlit, 0, round((1 / slope - 1) * UNIT_GAIN), 0)
    extend_edges(unlit)
    return slope


@kernel
def _settle(frame: CodedFrame, source: Picture, lambdas: Array, room: Array) -> None:
    means, visible, saved = _Means(room[0], room[1], room[2]), frame.decoded.regions.visible, 0.0
    clear(frame.lighting)
    for plane in range(3):
        clear(means.wanted)
        clear(means.predicted)
        _weigh(frame, plane, lambdas, means.weights)
        add_means(source, plane, visible, means.wanted)
        add_means(frame.prediction.picture, plane, visible, means.predicted)
        saved += _choose_terms(frame, plane, means)
    if saved <= _FRAME_BITS:
        clear(frame.lighting)


def in_former_light(frame: HostFrame, target: RdTarget) -> RdTarget:
    """What motion should aim at, going by the look-ahead's match."""
    aim, room, unlit = (target.source, target.lambdas), target.desk.block_figures, target.desk.unlit
    if not (squared := _unlight(frame, aim, target.means, room, unlit) ** 2):
        return target
    return replace(
        target, source=unlit, lambdas=target.lambdas / squared, errors=target.errors / squared
    )


def choose_lighting(frame: HostFrame, target: RdTarget) -> None:
    """For a prediction that has none yet."""
    _settle(frame, target.source, target.lambdas, target.desk.block_figures)
