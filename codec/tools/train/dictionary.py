"""Learning the dictionary: pursue real residuals, then move each basis towards what it left."""

import logging
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from atomvc.core.atoms.dictionary import BASIS_BITS, CENTRE, SIDE, amplitude_of, to_integers
from atomvc.core.picture import MARGIN, Picture, inside
from atomvc.encoder.atoms.cells import cell_grid
from atomvc.encoder.atoms.climbing import SearchState
from atomvc.encoder.atoms.links import link
from atomvc.encoder.atoms.papers.gabor import gabor_bases
from atomvc.encoder.atoms.rounds import new_pursuit_work, pursue
from atomvc.encoder.frame import Attempt
from atomvc.host.dictionary_index import PRICE_SCALE, DictionaryIndex
from atomvc.jit import Array, kernel
from atomvc.jit.crew import Crew
from atomvc.tools.train.training_set import Recipe, TrainingSet

BASES = 1024
RECIPES = (
    Recipe(210, 17, "fast", {}, qps=(28, 46)),
    Recipe(210, 9, "fast", {"low_delay": True}, qps=(28, 46)),
)

_ROUNDS = 28
_RENEWED = 0.04  # Each early round replaces this share of the bases, the least used.
# Rows and columns are cut if no sample is over this, nor over this share of the basis's peak.
_FAINT, _FAINT_SHARE = 0.012, 0.06
_REACH = 15  # samples from the centre
_BREADTH = 48
_MIRRORINGS = (1, 1), (1, -1), (-1, 1), (-1, -1)

_log = logging.getLogger("atomvc")


class _Residual(NamedTuple):
    wanted: Picture
    lambdas: Array  # luma's and chroma's
    steps: tuple[int, int]


def _residual(attempt: Attempt) -> _Residual | None:
    frame = attempt.frame
    if not frame.atom_count:
        return None
    lambdas = np.exp(np.log(attempt.target.lambdas).mean(axis=(1, 2)))
    return _Residual(attempt.target.source - frame.prediction.picture, lambdas, frame.steps)


def _random_bases(random: np.random.Generator) -> Array:
    """Windowed waves of all sizes and directions, many of them along the axes."""
    y, x = np.indices((SIDE, SIDE))[:, None] - CENTRE + random.uniform(-0.5, 0.5, (2, BASES, 1, 1))

    def uniform(low: float, high: float) -> Array:
        return random.uniform(low, high, (BASES, 1, 1))

    angle = np.where(uniform(0, 1) < 0.35, np.round(uniform(0, 1)) * np.pi / 2, uniform(0, np.pi))
    along, across = x * np.cos(angle) + y * np.sin(angle), y * np.cos(angle) - x * np.sin(angle)
    width = 0.7 * np.exp(1.9 * uniform(0, 1) ** 1.8)
    length = np.minimum(width * np.exp(uniform(0, 1.6)), 7)
    wave = np.cos(across * uniform(0, 2.0) / width + uniform(0, np.pi) * (uniform(0, 1) < 0.7))
    return np.exp(-((along / length) ** 2 + (across / width) ** 2) / 2) * wave


def _tidied(basis: Array, noise: float) -> Array:
    """Normalised, centred, rid of `noise` (a variance) where it is faint, and cut to a box."""
    basis = basis / np.linalg.norm(basis)
    energy = ndimage.uniform_filter(basis**2, 3)
    basis = basis * np.maximum(1 - 1.5 * noise / np.maximum(energy, 1e-12), 0.02)
    offset = CENTRE - np.array(ndimage.center_of_mass(basis**2))
    basis = ndimage.shift(basis / np.linalg.norm(basis), np.trunc(1.3 * offset), order=0)
    kept, faint = [], min(_FAINT, _FAINT_SHARE * abs(basis).max())
    for axis in (1, 0):
        strong = np.flatnonzero(abs(basis).max(axis=axis) > faint)
        first, last = max(strong[0], CENTRE - _REACH), min(strong[-1], CENTRE + _REACH)
        if axis == 0 and 16 <= last - first < 21:  # a few more columns would double the work
            first, last = CENTRE - 7, CENTRE + 8
        kept.append((np.arange(SIDE) >= first) & (np.arange(SIDE) <= last))
    basis = basis * np.outer(*kept)
    return basis / np.linalg.norm(basis)


def _mutant(basis: Array, random: np.random.Generator) -> Array:
    matrix = np.eye(2) + random.normal(0, 0.2, (2, 2))
    offset = CENTRE - matrix @ (CENTRE, CENTRE) + random.uniform(-0.5, 0.5, 2)
    return _tidied(ndimage.affine_transform(basis, matrix, offset), 0)


def _by_likeness(bases: Array) -> Array:
    """An order in which every halving, as the syntax makes them, parts unlike from like."""
    spectra = abs(np.fft.rfft2(bases)).reshape(len(bases), -1)

    def ordered(members: Array) -> Array:
        if len(members) <= 2:
            return members
        centred = spectra[members] - spectra[members].mean(axis=0)
        members = members[np.argsort(np.linalg.eigh(centred @ centred.T)[1][:, -1])]
        return np.concatenate([ordered(half) for half in np.split(members, [len(members) // 2])])

    return ordered(np.arange(len(bases)))


@kernel
def _gather(state: SearchState, atoms: Array, pulls: Array, tallies: Array) -> None:
    """Sum, for each basis, what its atoms left; and their energy, and counts in luma and chroma."""
    for atom in atoms:
        chroma = min(atom.plane, 1)
        step = state.steps[chroma]
        amplitude = amplitude_of(atom.level, step) / step
        weight = np.sign(amplitude) * min(abs(amplitude), 1.0)  # the rare large atoms must not rule
        tallies[atom.basis, 2] += weight * amplitude
        tallies[atom.basis, chroma] += 1
        for y in range(SIDE):
            left = state.residual[
                atom.plane, atom.y + MARGIN - CENTRE + y, atom.x + MARGIN - CENTRE :
            ]
            for x in range(SIDE):
                pulls[atom.basis, y, x] += np.float32(weight / step) * left[x]


def _pursue_all(
    residuals: list[_Residual], dictionary_index: DictionaryIndex, flips: tuple[int, int]
) -> tuple[Array, Array]:
    pulls, tallies = np.zeros((BASES, SIDE, SIDE), np.float32), np.zeros((BASES, 3))
    for wanted, lambdas, steps in residuals:
        flipped, counted = np.zeros_like(wanted), np.zeros_like(wanted)
        for plane in range(3):
            inside(flipped, plane)[:] = inside(wanted, plane)[:: flips[0], :: flips[1]]
            inside(counted, plane)[:] = 1
        cells = cell_grid(wanted, np.float64)
        cells[0], cells[1:] = 1 / lambdas
        work = new_pursuit_work(wanted, dictionary_index, Crew().seat)
        count = pursue(work, flipped, counted, cells, steps, (_BREADTH, 1))
        _gather(work.state, work.atoms[:count], pulls, tallies)
    return pulls, tallies


def _table(bases: Array, counts: Array) -> dict[str, Array]:
    shares = (counts + 5) / (counts + 5).sum(axis=1, keepdims=True)
    integers = to_integers(bases)
    prices = np.round(-PRICE_SCALE * np.log2(shares)).astype(np.uint8)
    return {"bases": integers, "prices": prices, "links": link(integers)}


def _first_bases(training: TrainingSet) -> Array:
    """A dictionary that was learned before is trained further."""
    known = training.tables.read("learned").get("bases", np.zeros(0))
    if len(known) == BASES:
        return known / (1 << BASIS_BITS)
    return np.array([_tidied(basis, 0) for basis in _random_bases(training.random)])


def train_dictionary(training: TrainingSet) -> None:
    residuals = [found for found in training.harvest(RECIPES, _residual) if found]
    random, rounds = training.random, max(training.scaled(_ROUNDS), 2)
    bases, counts = _first_bases(training), np.zeros((2, BASES))
    for number in range(rounds):
        dictionary_index, early = DictionaryIndex(_table(bases, counts**0.5)), number < 0.6 * rounds
        parts = 8 if early else 4
        jobs = [
            (residuals[(4 * number + part) % parts :: parts], dictionary_index, flips)
            for part, flips in enumerate(random.permutation(_MIRRORINGS))
        ]
        found = training.map(_pursue_all, *zip(*jobs, strict=True))
        pulls, tallies = (np.sum(each, axis=0) for each in zip(*found, strict=True))
        counts, energies = tallies[:, :2].T, tallies[:, 2] + 1
        rate = 1.5 if early else 1.5 * (rounds - number) / (0.4 * rounds + 1)
        moved = bases + rate * pulls / energies[:, None, None]
        bases = np.array(
            [
                _tidied(b, 0.05 * rate**2 * used / (used + 20) ** 2)
                for b, used in zip(moved, counts.sum(axis=0), strict=True)
            ]
        )
        _log.info(f"dictionary round {number + 1} of {rounds}: {counts.sum():.0f} atoms")
        ranking = np.argsort(counts.sum(axis=0))
        for loser, winner in zip(
            ranking[: round(_RENEWED * BASES * early)], ranking[::-1], strict=False
        ):
            bases[loser], counts[:, loser] = _mutant(bases[winner], random), counts[:, winner] / 2
    order = _by_likeness(bases)
    training.tables.write("learned", _table(bases[order], counts[:, order]))
    models = training.tables.read("models")  # the model of the old bases is of no use
    training.tables.write(
        "models", {name: part for name, part in models.items() if not name.startswith("basis.")}
    )


def store_gabor(training: TrainingSet) -> None:
    """The Gabor dictionary as integers. It also stands in until one is learned."""
    bases = gabor_bases()
    training.tables.write("gabor", {"bases": bases, "links": link(bases)})
    if not training.tables.read("learned"):
        training.tables.write("learned", {"bases": bases})
