"""How much of an error in a reference lives on in the frames that are predicted from it.

Where prediction leaves less error than a frame would tolerate anyway, nothing is coded and the
reference's error passes on whole; where it leaves more, the residual is coded and little does.
That is followed in each band apart. A block then takes the importance of the bands that its next
bits would go to: fine grain that lasts for ever is no reason to code a passing swell well.
Colour is followed in the same way, but only its mean over a frame is kept.
"""

from typing import NamedTuple

import numpy as np

from atomvc.encoder.lookahead.analysis import PlannedFrame
from atomvc.encoder.lookahead.colour import COLOUR_SIZES
from atomvc.encoder.lookahead.errors import BAND_SIZES, Bands
from atomvc.jit import Array, Record, inline, inner
from atomvc.jit.structs import address_of, on_stack, view

# Both are squares of a coefficient, in lambdas.
TOLERATED = 4.5  # Half of a reference's error outlives a residual of this size.
_CODED = 10.0  # Half of the coefficients of this size get bits.
_REFINED = 0.45  # the share of its references' error that a frame would like to mend
_FAINT = 0.015  # Detail under this share of what is tolerated is inherited, however it changes.
_MOST_KEPT = 0.995

ROUNDING_ERROR = 0.1

_PRODUCT_RUN = 32  # No product of so many blocks' importance overflows.
_RUN = 128  # blocks
_SUMS = np.dtype([("above", "f4", _RUN), ("below", "f4", _RUN)])


class Component(NamedTuple):
    """A frame's luma, or its colour."""

    errors: Bands
    detail: Bands
    sizes: Array  # the coefficients in each band of a block


def components_of(frame: PlannedFrame) -> tuple[Component, Component]:
    return Component(frame.errors, frame.detail, BAND_SIZES), Component(*frame.colour, COLOUR_SIZES)


@inline
def _flat(bands: Bands) -> Array:
    return view(address_of(bands), np.float32, (len(bands), bands[0].size))


@inline
def in_rows(component: Component, by_band: Bands) -> tuple[Array, Array, Array]:
    """Its errors, its detail and their importance, with each band as one row of blocks."""
    return _flat(component.errors), _flat(component.detail), _flat(by_band)


@inline
def inherited(error: float, detail: float, tolerated: float) -> float:
    """The share of its references' error that a band keeps."""
    useful = 1 - error / (detail + _FAINT * tolerated)
    return _MOST_KEPT * useful * tolerated / (tolerated + error)


@inline
def _add_band(rows: tuple, size: float, coded: float, count: int, sums: Record) -> None:
    """`rows` are errors, detail and importance. All is in float32, to work on many at once."""
    errors, details, importance = rows
    for block in range(count):
        own, detail = importance[block], details[block] + np.float32(ROUNDING_ERROR)
        level = np.float32(coded) / own
        error = min(errors[block], detail) + np.float32(_REFINED) * min(detail, level)
        coefficients = size * error * error / (error * error + level * level)
        sums.above[block] += coefficients * np.sqrt(own)
        sums.below[block] += coefficients / np.sqrt(own)


@inner
def merge_bands(component: Component, by_band: Bands, lambda_: float, merged: Array) -> None:
    """Nearly the geometric mean of the bands' importance, by their coefficients that get bits."""
    errors, detail, own = in_rows(component, by_band)
    blocks = view(address_of(merged), np.float32, (merged.size,))
    for first in range(0, len(blocks), _RUN):
        sums, count = on_stack(_SUMS), min(len(blocks) - first, _RUN)
        for band in range(len(own)):
            rows = errors[band, first:], detail[band, first:], own[band, first:]
            _add_band(rows, component.sizes[band], _CODED * lambda_, count, sums)
        for block in range(count):
            blocks[first + block] = sums.above[block] / sums.below[block]


@inner
def mean_logarithm(values: Array) -> float:
    """It takes one logarithm for a run of blocks."""
    (rows, columns), whole = values.shape, 0.0
    for row in range(rows):
        for first in range(0, columns, _PRODUCT_RUN):
            product = 1.0
            for column in range(first, min(first + _PRODUCT_RUN, columns)):
                product *= values[row, column]
            whole += np.log(product)
    return whole / values.size


@inline
def colour_ratio(merged: Array) -> float:
    """Colour's importance over luma's. `merged` has the blocks of luma, and those of colour."""
    return np.exp(mean_logarithm(merged[1]) - mean_logarithm(merged[0]))
