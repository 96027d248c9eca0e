"""Random motion, atoms and levels, which no search would choose, come back as they were written."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from atomvc.bitstream.atoms import ATOM, MAX_STACK
from atomvc.bitstream.coefficients import SCANS, TransformBlock, code_levels
from atomvc.bitstream.motion import code_field
from atomvc.bitstream.strengths import STRENGTHS, code_strengths
from atomvc.core.atoms.context_coding import code_atoms, in_coding_order, max_atoms
from atomvc.core.atoms.contexts import cell_grid, gather_atom_contexts
from atomvc.core.atoms.dictionary import pack
from atomvc.core.inter.compensation import Prediction
from atomvc.core.tables import shipped
from atomvc.core.transform.blocks import new_workspace
from atomvc.jit import kernel
from tests.support.fields import empty_field, random_field
from tests.support.kernels import (
    assert_in_step,
    random_atoms,
    random_levels,
    random_picture,
    reader_of,
    writer,
)

STEPS = 640, 512


@kernel
def run_levels(coder, block, transform, work):
    return code_levels(coder, block, transform, work.levels, work.magnitudes)


@pytest.fixture(scope="module")
def dictionary():
    return pack(shipped().read("learned")["bases"])


def random_contexts(random, width, height):
    picture, spread, other = (random_picture(random, width, height) for _ in range(3))
    cells, history = random_field(random, width, height, True)[0].cells, cell_grid(picture, "i4")
    coded = np.ones((3, height // 4, width // 4), bool)
    prediction = Prediction(picture, spread >> 4, spread[:1])
    return gather_atom_contexts(prediction, other, cells, history, coded, STEPS)


@pytest.mark.parametrize("fine", [False, True])
@pytest.mark.parametrize("size", [(8, 8), (24, 40), (136, 72)], ids=str)
def test_a_motion_field_comes_back(size, fine):
    for random in map(np.random.default_rng, range(12)):
        (field, _), found = random_field(random, *size, fine), empty_field(*size, fine)
        for name, least in ("flow_x", -3000), ("flow_y", -3000), ("activity", 0):
            field.cells[name] = found.cells[name] = random.integers(least, 3000, found.cells.shape)
        given, written = field.cells.copy(), writer()
        code_field(written, field)
        code_field(reader := reader_of(written), found)
        for name in "first", "second", "shift", "width", "height", "path":
            assert_array_equal(found.cells[name], given[name])
        assert_array_equal(found.cells["mode"], field.cells["mode"])
        assert_in_step(written, reader)


@pytest.mark.parametrize("size", [(8, 8), (40, 24)], ids=str)
@pytest.mark.parametrize("share", [0, 0.02, 0.3, 1])
def test_atoms_come_back_from_none_to_the_most_that_a_frame_may_have(dictionary, size, share):
    for random in map(np.random.default_rng, range(3)):
        atom_contexts, written = random_contexts(random, *size), writer()
        count = round(share * max_atoms(atom_contexts.spread))
        atoms = in_coding_order(random_atoms(random, count, *size, len(dictionary.extents)))
        code_atoms(written, atom_contexts, dictionary, STEPS, atoms)
        reader = reader_of(written)
        assert_array_equal(
            code_atoms(reader, atom_contexts, dictionary, STEPS, np.zeros(0, ATOM)), atoms
        )
        assert_in_step(written, reader)


def test_a_sample_keeps_only_its_first_few_atoms():
    atoms = np.zeros(MAX_STACK + 3, ATOM)
    atoms["level"], atoms["x"][0] = np.arange(len(atoms)) + 1, 1
    assert in_coding_order(atoms)["level"].tolist() == [*range(2, MAX_STACK + 2), 1]


@pytest.mark.parametrize("size", [4, 8, 16, 32])
@pytest.mark.parametrize("trellis", [0, 1])
def test_a_blocks_levels_come_back(size, trellis):
    random, written, blocks = np.random.default_rng(size), writer(), []
    for count in (0, 1, size * size, *random.integers(1, size * size, 12)):
        block = TransformBlock(
            random.integers(3), size, 0, 4, *random.integers(16, size=3), trellis
        )
        work, kept = new_workspace(), random.random(count) < random.random()
        kept[-1:] = True
        work.levels[:count] = random_levels(random, count) * kept
        transform = random.integers(4) if count else 0
        blocks.append((block, (count, transform), work.levels.copy()))
        run_levels(written, block, transform, work)
    reader = reader_of(written)
    for block, summary, levels in blocks:
        work = new_workspace()
        assert run_levels(reader, block, 0, work) == summary
        assert_array_equal(work.levels, levels)
    assert_in_step(written, reader)


def test_each_scan_visits_every_frequency_once_and_never_before_a_lower_neighbour():
    for scan, size in zip(SCANS, (4, 8, 16, 32), strict=True):
        order = np.full((size, size), -1)
        order[tuple(scan[: size * size].T)] = np.arange(size * size)
        assert order.min() == 0
        assert (np.diff(order, axis=0) > 0).all()
        assert (np.diff(order, axis=1) > 0).all()


@pytest.mark.parametrize("share", [0.5, 1])
def test_filter_strengths_come_back(share):
    random = np.random.default_rng(0)
    for strength in range(STRENGTHS):
        given = strength * (random.random((3, 4, 2)) < share).astype(np.int64)
        written, found = writer(), np.zeros_like(given)
        for chroma in range(2):
            code_strengths(written, given.copy(), chroma)
        reader = reader_of(written)
        for chroma in range(2):
            code_strengths(reader, found, chroma)
        assert_array_equal(found, given)
