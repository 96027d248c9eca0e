"""A dictionary's eigenfunctions, each cut to its largest Haar coefficients."""

import numpy as np

from atomvc.core.atoms.approximation import LEVELS, WEIGHT_BITS, Sketch, haar_basis, windows_of
from atomvc.jit import Array

# A dictionary that holds the transpose of each basis has its eigenvalues in equal pairs, and any
# mixture of such a pair would do. A slight tilt in the bases' weights picks the unmixed ones.
_TILT = 0.02


def sketch_of(
    bases: Array, eigenfunctions: int, coefficients: int, uses: Array | None = None
) -> Sketch:
    """The paper's K and N. There are never more eigenfunctions than bases.

    The paper counts every basis alike. Given how often each is used, they count by that instead.
    """
    scales = np.linspace(1, 1 + _TILT, len(bases)) if uses is None else np.sqrt(uses)
    functions = np.linalg.svd(windows_of(bases) * scales[:, None], full_matrices=False).Vh[
        :eigenfunctions
    ]
    spectra = np.round(functions @ haar_basis().T * 2.0 ** (WEIGHT_BITS - LEVELS))
    wavelets = np.argsort(-np.abs(spectra), axis=1, kind="stable")[:, :coefficients]
    weights = np.take_along_axis(spectra, wavelets, axis=1)
    return Sketch(wavelets.astype(np.int16), (weights * np.sign(weights[:, :1])).astype(np.int16))
