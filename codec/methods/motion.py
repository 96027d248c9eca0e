"""Block motion estimation between two arrays, as the encoder's look-ahead does it."""

from typing import NamedTuple

import numpy as np

from atomvc.core.picture import ALIGNMENT, ONE, Picture, extend_edges, inside
from atomvc.core.syntax.block_tree import PRECISION
from atomvc.encoder.inter.block_matching import moved
from atomvc.encoder.inter.picture_matching import match
from atomvc.encoder.inter.pyramids import pyramid
from atomvc.errors import SettingsError
from atomvc.jit import Array
from atomvc.methods.arrays import as_picture, numbers


class Motion(NamedTuple):
    """`vectors[row, column]` is (dy, dx) in pixels, from an 8x8 block to its match."""

    vectors: Array
    prediction: Array


def estimate_motion(picture: Array, reference: Array) -> Motion:
    """Predict a picture from a reference of the same shape. Both hold grey levels, 0 to 255.

    The search goes from coarse to fine, down to an eighth of a pixel.
    """
    samples = numbers("picture", picture, (None, None))
    rows, columns = samples.shape
    own = _extended("picture", samples)
    other = _extended("reference", numbers("reference", reference, (rows, columns)))
    vectors = match(pyramid(own), pyramid(other))
    prediction = inside(moved(other, vectors), 0)[:rows, :columns] / ONE
    return Motion(vectors[..., ::-1] / PRECISION, prediction)


def _extended(name: str, samples: Array) -> Picture:
    if samples.min() < 0 or samples.max() > 255:
        raise SettingsError(f"{name} must hold grey levels from 0 to 255")
    margins = [(0, -side % ALIGNMENT) for side in samples.shape]
    picture = as_picture(np.pad(samples.astype(float), margins, "edge") * ONE)
    extend_edges(picture)
    return picture
