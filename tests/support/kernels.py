"""Inputs for the tests of single kernels."""

import functools
from fractions import Fraction

import numpy as np

from atomvc.bitstream.arithmetic import READ, WRITE, finish, start
from atomvc.bitstream.formats import Tool
from atomvc.bitstream.header import Header
from atomvc.bitstream.models import fork, new_coder, pack_models
from atomvc.core.atoms.dictionary import SIDE, to_integers
from atomvc.core.order import Slot
from atomvc.core.picture import WHITE, blank, extend_edges, inside
from atomvc.core.syntax.atoms import ATOM
from atomvc.core.tables import shipped
from atomvc.frame import VideoInfo
from atomvc.host.frames import HostFrame
from atomvc.host.sequence import HostSequence

B_SLOT = Slot(1, 3, 0, 2)


def sequence_of(width, height, tools=0, tables=None):
    return HostSequence(Header(VideoInfo(width, height, Fraction(10)), Tool(tools)), tables)


def bare_frame(width, height, tools=0, slot=B_SLOT):
    """A frame to run one stage on. Its arrays hold anything, until the test fills them."""
    return HostFrame(sequence_of(width, height, tools), slot)


def random_picture(random, width, height, low=0, high=WHITE):
    picture = blank(width, height)
    for plane in range(3):
        inside(picture, plane)[:] = random.integers(low, high + 1, inside(picture, plane).shape)
    extend_edges(picture)
    return picture


def random_levels(random, count):
    """Mostly small, but up to the largest that the syntax holds; never zero."""
    sizes = 1 + random.integers(random.choice([1, 4, 40, 32767], count, p=[0.5, 0.3, 0.15, 0.05]))
    return sizes * random.choice([-1, 1], count)


def random_atoms(random, count, width, height, bases):
    atoms = np.zeros(count, ATOM)
    atoms["plane"], atoms["basis"] = (
        random.integers(3, size=count),
        random.integers(bases, size=count),
    )
    atoms["y"], atoms["x"] = (
        random.integers(side >> (atoms["plane"] > 0)) for side in (height, width)
    )
    atoms["level"] = random_levels(random, count)
    return atoms


def awkward_bases():
    """Bases that reach as far as any may: one sample in each corner, and the whole square."""
    bases = np.zeros((5, SIDE, SIDE))
    bases[range(4), (0, 0, -1, -1), (0, -1, 0, -1)] = bases[4] = 1
    return to_integers(bases)


def counter():
    """A coder with the trained models that only counts bits."""
    return new_coder(shipped().derive("models", pack_models))


def untrained():
    """A counting coder whose models all start even."""
    return new_coder(_even_models())


@functools.cache
def _even_models():
    return pack_models({})


def writer():
    coder = fork(counter(), WRITE, np.zeros(1 << 18, np.uint8))
    start(coder, WRITE)
    return coder


def reader_of(written):
    """Finish a writer's codeword, and give a coder that reads it."""
    coder = fork(counter(), READ, np.frombuffer(finish(written), np.uint8).copy())
    start(coder, READ)
    return coder


def assert_in_step(one, other):
    assert one.state.spent == other.state.spent
    for models in "weights", "biases", "counters":
        np.testing.assert_array_equal(one.learnt[models], other.learnt[models])
