"""Residuals to search, and every inner product with them by brute force."""

import functools

import numpy as np

from atomvc.core.atoms.approximation import approximate
from atomvc.core.atoms.dictionary import BASIS_BITS, CENTRE, SIDE
from atomvc.core.picture import MARGIN, blank, inside
from atomvc.core.tables import shipped
from atomvc.core.tables.packing import shipped_sketch
from atomvc.encoder.atoms.block_state import BLOCK, corner_of
from atomvc.encoder.atoms.cells import cell_inverse_lambdas
from atomvc.encoder.atoms.papers.gabor import gabor_bases
from atomvc.encoder.atoms.pursuit import FramePursuit
from atomvc.host.dictionary_index import DictionaryIndex
from atomvc.settings import PursuitSettings

STEP = 512  # a level of 1 stands for an amplitude of 192
LAMBDA = 1600


@functools.cache
def index_of(kind):
    if kind == "two-stage":
        sketch = shipped_sketch(shipped()).cut(24, 20)
        return DictionaryIndex({"bases": approximate(gabor_bases(), sketch), **sketch._asdict()})
    return DictionaryIndex({"bases": gabor_bases()[:: 1 if kind == "separable" else 13]})


def planted(dictionary_index, width=40, height=24, count=12, seed=0, **choices):
    """A pursuit whose residual is some atoms in noise. `choices` are its settings."""
    random, wanted = np.random.default_rng(seed), blank(width, height)
    wanted += random.integers(-20, 21, wanted.shape, np.int16)
    for plane in random.choice([0, 0, 0, 1, 2], count):
        top, left = random.integers(inside(wanted, plane).shape) + MARGIN - CENTRE
        atom = random.choice(dictionary_index.table["bases"]) * random.uniform(-0.5, 0.5)
        wanted[plane, top : top + SIDE, left : left + SIDE] += atom.astype(np.int16)
    cells = cell_inverse_lambdas(np.full((2, 1, 1), LAMBDA), np.ones((height // 8, width // 8)))
    return FramePursuit(wanted, cells, (STEP, STEP), dictionary_index, PursuitSettings(**choices))


def all_products(pursuit, block):
    """By row, column and basis. Samples that do not count have zeros."""
    state, dictionary_index = pursuit.state, pursuit.dictionary_index
    plane, top, left = corner_of(state, block)
    around = state.residual[plane, MARGIN + top - CENTRE :, MARGIN + left - CENTRE :]
    windows = np.lib.stride_tricks.sliding_window_view(around, (SIDE, SIDE))[:BLOCK, :BLOCK]
    products = np.tensordot(
        windows, dictionary_index.table["bases"] / (1 << BASIS_BITS), [(2, 3), (1, 2)]
    )
    return products * state.counted[plane, MARGIN + top :, MARGIN + left :][:BLOCK, :BLOCK, None]
