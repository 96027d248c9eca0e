"""Building a two-stage VQ, with its K and N chosen under a budget of operations.

As in the paper's appendix, the loss is measured at a few sizes and fitted by a quadratic, here in
the logarithms of K and N. Whole sizes are few, so all are tried in place of solving for a
Lagrange multiplier.
"""

import itertools
import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from atomvc.bitstream.arithmetic import WRITE, start
from atomvc.bitstream.models import new_coder, pack_models
from atomvc.core.atoms.approximation import LEVELS, WINDOW, approximate, windows_of
from atomvc.core.atoms.dictionary import BASIS_BITS, add_atoms
from atomvc.core.picture import Picture
from atomvc.core.tables import Table, Tables
from atomvc.encoder.atoms.block_state import BLOCK
from atomvc.encoder.atoms.cells import cell_inverse_lambdas
from atomvc.encoder.atoms.ordering import in_bit_plane_order
from atomvc.encoder.atoms.papers.eigenfunctions import sketch_of
from atomvc.encoder.atoms.pursuit import FramePursuit
from atomvc.encoder.frame import Attempt
from atomvc.errors import SettingsError
from atomvc.host.bit_planes import code_atoms_in_bit_planes
from atomvc.host.dictionary_file import read_dictionary_file
from atomvc.host.dictionary_index import DictionaryIndex
from atomvc.jit import Array
from atomvc.settings import PursuitSettings
from atomvc.tools.train.training_set import Recipe, TrainingSet

BUDGET = 2_800_000  # operations to match a block afresh; the direct matcher takes 3.7 million
STORED_SIZE = (128, 128)  # any K and N within it cost a stream of Gabor atoms nothing

_SMOOTHING = 0.25  # Every basis is granted this share of the mean use.
_MEASURED = (24, 48, 96)  # These values are measured for both K and N.
_CONSIDERED = range(16, 129, 4)
_RECIPES = (Recipe(12, 4, "classic", {}, qps=(30, 42)),)
_SEARCH = PursuitSettings(search="one-block", matcher="two-stage-vq", as_published=True)

_log = logging.getLogger("atomvc")

Size = tuple[int, int]  # K eigenfunctions, of N Haar coefficients each


class _Residual(NamedTuple):
    steps: tuple[int, int]
    wanted: Picture
    lambdas: Array


def operations_for(size: Size, bases: int) -> float:
    """The cost of matching a block afresh: the paper's equations (6) to (8)."""
    eigenfunctions, coefficients = size
    per_sample = 2 * eigenfunctions * coefficients + 4 * eigenfunctions * math.log2(bases)
    return 6 * LEVELS * (BLOCK + WINDOW) ** 2 + per_sample * BLOCK**2


def approximation_error(bases: Array, size: Size) -> float:
    """The mean squared distance from a basis to the nearest approximated one."""
    approximated = windows_of(approximate(bases, sketch_of(bases, *size))).astype(np.float64)
    likeness = np.abs(windows_of(bases) @ approximated.T).max(axis=1) / 4**BASIS_BITS
    return float(2 - 2 * likeness.mean())


def choose_size(bases: int, budget: float, loss: Callable[[Size], float]) -> Size:
    """The size within `budget` that is expected to lose least."""

    def terms(sizes: Sequence[Size]) -> Array:
        k, n = np.log(sizes).T
        return np.stack([k * k, k * n, n * n, k, n, np.ones_like(k)], axis=1)

    sizes = [(k, n) for k in _CONSIDERED for n in _CONSIDERED]
    affordable = [size for size in sizes if operations_for(size, bases) <= budget]
    if not affordable:
        least = operations_for(sizes[0], bases)
        raise SettingsError(f"a two-stage VQ needs a budget of at least {least:.0f} operations")
    measured = list(itertools.product(_MEASURED, _MEASURED))
    fit = np.linalg.lstsq(terms(measured), [loss(size) for size in measured])[0]
    return affordable[int(np.argmin(terms(affordable) @ fit))]


def build_two_stage_vq(
    bases: Array,
    size: Size | None = None,
    budget: float = BUDGET,
    training: TrainingSet | None = None,
) -> Table:
    """The arrays of a dictionary file for `pursuit.matcher = two-stage-vq`, from integer bases.

    Without a `size`, one is chosen within `budget`. With a training set, the bases count by their
    use on its footage and sizes by their cost there; without one, by the approximation's error.
    """
    trial = _Trial(bases, training) if training else None
    loss = trial.loss if trial else partial(approximation_error, bases)
    size = size or choose_size(len(bases), budget, loss)
    return {"bases": bases, **sketch_of(bases, *size, trial.uses if trial else None)._asdict()}


def train_two_stage_vq(training: TrainingSet, budget: float = BUDGET) -> None:
    """Store both dictionaries' sketches, and the size of the paper's form unless one is named."""
    bases = training.tables.read("gabor")["bases"]
    trial = _Trial(bases, training)
    choice = choose_size(len(bases), budget, trial.loss)
    _log.info(f"two-stage VQ: {choice[0]} eigenfunctions of {choice[1]} coefficients")
    sketch = sketch_of(bases, *STORED_SIZE, trial.uses)
    table = {**sketch._asdict(), "choice": np.array(choice, np.int16)}
    training.tables.write("two_stage_vq", table | learned_sketch(training.tables))


def sketch_learned_again(tables: Tables) -> None:
    """After the learned dictionary has changed."""
    if table := tables.read("two_stage_vq"):
        tables.write("two_stage_vq", table | learned_sketch(tables))


def learned_sketch(tables: Tables) -> Table:
    """The learned dictionary's part of the table. Its prices say how often each basis is used."""
    index = DictionaryIndex(tables.read("learned"))
    sketch = sketch_of(index.table["bases"], *STORED_SIZE, np.exp2(-index.prices[0]))
    return {f"learned_{name}": part for name, part in sketch._asdict().items()}


def train_for_dictionary(training: TrainingSet, path: str, budget: float = BUDGET) -> None:
    """Store a dictionary file that holds the bases at `path` and their own two-stage VQ."""
    bases = read_dictionary_file(path).bases
    training.tables.write("two_stage_dictionary", build_two_stage_vq(bases, None, budget, training))


def _residual(attempt: Attempt) -> _Residual | None:
    frame, target = attempt.frame, attempt.target
    if frame.slot.key:
        return None
    return _Residual(frame.steps, target.source - frame.prediction.picture, target.lambdas)


class _Trial:
    """Residuals of the footage, and how direct matching codes them with the exact bases."""

    def __init__(self, bases: Array, training: TrainingSet) -> None:
        self._bases, self._fresh = bases, training.tables.derive("models", pack_models)
        self._residuals = [found for found in training.harvest(_RECIPES, _residual) if found]
        direct = replace(_SEARCH, matcher="direct")
        self._exact_cost, uses = self._code(DictionaryIndex({"bases": bases}), direct)
        self.uses = uses + 1 + _SMOOTHING * uses.mean()

    def loss(self, size: Size) -> float:
        sketch = sketch_of(self._bases, *size, self.uses)
        dictionary_index = DictionaryIndex(
            {"bases": approximate(self._bases, sketch), **sketch._asdict()}
        )
        extra = (self._code(dictionary_index, _SEARCH)[0] - self._exact_cost) / max(
            len(self._residuals), 1
        )
        _log.info(f"two-stage VQ: K, N = {size} costs {extra:.0f} bits more a frame")
        return extra

    def _code(
        self, dictionary_index: DictionaryIndex, settings: PursuitSettings
    ) -> tuple[float, Array]:
        """The bits of the atoms and of the error that they leave, and each basis's uses."""
        coder, dictionary, error = new_coder(self._fresh), dictionary_index.dictionary, 0.0
        uses = np.zeros(len(dictionary.extents))
        start(coder, WRITE)
        for steps, wanted, lambdas in self._residuals:
            visible, coded = np.ones(lambdas.shape[1:], bool), np.zeros_like(wanted)
            cells = cell_inverse_lambdas(lambdas, visible)
            rules = cells, steps, dictionary_index, settings
            atoms = FramePursuit(wanted, *rules).search()
            code_atoms_in_bit_planes(coder, visible, len(uses), in_bit_plane_order(atoms))
            add_atoms(dictionary, atoms, len(atoms), steps, coded)
            error += FramePursuit(wanted - coded, *rules).energies.sum()
            uses += np.bincount(atoms["basis"], minlength=len(uses))
        return error + coder.state.spent, uses
