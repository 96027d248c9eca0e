"""A KLT for each of H.264's nine 4x4 modes, by optimal frequency matching.

Gao, Chen, Yu, Zhou and Po, "The training of Karhunen-Loeve transform matrix and its application
for H.264 intra coding", Multimedia Tools and Applications, 2008.

A mode's residual blocks, joined end to end, make one long string whose spectrum is cut into 16
bands. Each group of blocks gives a candidate KLT. Its bases are put in order by giving the
strongest band the basis that absorbs most from it, and so on down. The candidate that then has
the most energy in its first channels wins. The table also holds the plain KLT of all the blocks,
in the order of its eigenvalues.

The paper does not give the size of a group. It trains on every block as it comes; here only
blocks that have levels count, in units of their quantiser's step and with the strongest scaled
down, since a transform does nothing for an empty block and a few edges would rule the covariance.

One more step follows the paper's. A KLT is best for Gaussian blocks, and residuals are sparser than
that. So the winner keeps its order, but is turned a little, to suit the coefficients that survive
quantisation.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.fft import rfft

from atomvc.core.intra.h264_modes import SMALL_MODES
from atomvc.core.intra.h264_transforms import SIZE, TERMS, standard_bases
from atomvc.core.transform.blocks import MATRIX_BITS
from atomvc.jit import Array
from atomvc.tools.train.training_set import Recipe, TrainingSet
from atomvc.tools.train.transforms import coded_residuals, sharpened

RECIPES = (Recipe(3600, 1, "classic", {"intra.transform": "dct"}, qps=(18, 34)),)

BLOCKS_PER_MODE = 100_000  # A mode is trained on at most this many.
GROUP = 20_000  # blocks behind each candidate; smaller groups did worse on held-out clips
CHANNEL_WEIGHTS = np.array([16, 8, 4, 3, 2] + [1] * 11)

# A block whose norm is over this many steps counts by its norm, and not by the square.
_TYPICAL_NORM = 2.0
# Spectra are compared at this many frequencies, from zero to half the sampling rate.
_FREQUENCIES = 32 * TERMS
_ROUNDS = 30  # of turning the winner
_REFITS, _REFIT_RECIPES = 3, (Recipe(1500, 1, "classic", {}, qps=(18, 34)),)
_ONE = 1 << MATRIX_BITS


def klt(blocks: Array) -> Array:
    """The eigenvectors of the blocks' covariance about zero, as rows, by falling eigenvalue."""
    bases = np.linalg.eigh(blocks.T @ blocks)[1].T[::-1]
    largest = bases[np.arange(TERMS), abs(bases).argmax(axis=1)]
    return bases * np.sign(largest)[:, None]  # the solver's signs differ between machines


def string_spectrum(blocks: Array) -> Array:
    """The power of the blocks joined end to end, gathered into _FREQUENCIES bins."""
    power = abs(rfft(blocks.ravel())) ** 2
    return np.bincount(np.arange(len(power)) * _FREQUENCIES // len(power), power, _FREQUENCIES)


def match_frequencies(bases: Array, spectrum: Array) -> tuple[Array, float]:
    """The bases in the order of the bands that they serve, and the paper's gain for that order."""
    responses = abs(rfft(bases, 2 * _FREQUENCIES)[:, :_FREQUENCIES]) ** 2
    # The result is indexed by basis and band.
    absorbed = (responses * spectrum).reshape(TERMS, TERMS, -1).sum(axis=2)
    order: list[int] = []
    for band in np.argsort(-spectrum.reshape(TERMS, -1).sum(axis=1), kind="stable"):
        unused = [basis for basis in range(TERMS) if basis not in order]
        order.append(unused[absorbed[unused, band].argmax()])
    energies = absorbed[order].sum(axis=1)
    return bases[order], float(CHANNEL_WEIGHTS @ energies / energies.sum())


def best_candidate(blocks: Array) -> Array:
    spectrum = string_spectrum(blocks)
    groups = np.array_split(blocks, max(len(blocks) // GROUP, 1))
    candidates = [match_frequencies(klt(group), spectrum) for group in groups]
    return max(candidates, key=lambda candidate: candidate[1])[0]


def _tempered(blocks: Array) -> Array:
    norms = np.linalg.norm(blocks, axis=1, keepdims=True)
    return blocks / np.sqrt(np.maximum(norms / _TYPICAL_NORM, 1))


def _blocks_by_mode(training: TrainingSet, recipes: Sequence[Recipe]) -> Iterator[Array]:
    frames = training.harvest(recipes, lambda attempt: coded_residuals(attempt)[SIZE])
    modes, samples = map(np.concatenate, zip(*frames, strict=True))
    for mode in SMALL_MODES:
        blocks = samples[modes == mode].reshape(-1, TERMS).astype(np.float64)
        yield _tempered(training.random.permutation(blocks)[:BLOCKS_PER_MODE])


def _turned(transform: Array, blocks: Array) -> Array:
    for _ in range(_ROUNDS):
        transform = sharpened(transform, blocks)
    return transform


def train_frequency_matching(training: TrainingSet) -> None:
    table = {order: standard_bases().astype(np.int16) for order in ("ofm", "plain")}
    for mode, blocks in enumerate(_blocks_by_mode(training, RECIPES)):
        if len(blocks) >= TERMS:  # With fewer blocks, a KLT is not even determined.
            table["ofm"][mode] = np.round(_turned(best_candidate(blocks), blocks) * _ONE)
            table["plain"][mode] = np.round(klt(blocks) * _ONE)
    training.tables.write("mode_klt", table)


def refit_frequency_matching(training: TrainingSet) -> None:
    """Turn the matched KLTs further, to suit the blocks that each mode gets once it has them."""
    table = training.tables.read("mode_klt")
    for _ in range(_REFITS):
        for mode, blocks in enumerate(_blocks_by_mode(training, _REFIT_RECIPES)):
            table["ofm"][mode] = np.round(_turned(table["ofm"][mode] / _ONE, blocks) * _ONE)
        training.tables.write("mode_klt", table)
