"""The arithmetic coder, its models, and whole numbers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from atomvc.bitstream.arithmetic import CERTAIN, WRITE, code_bit, finish, start
from atomvc.bitstream.models import code_counted, code_flag, fork, select
from atomvc.bitstream.numbers import (
    MAX_NUMBER,
    code_choice,
    code_counted_signed,
    code_even,
    code_index,
    code_signed,
)
from atomvc.bitstream.symbols import BASIS, MAX_BASES, QP_CHANGE
from atomvc.jit import kernel
from tests.support.kernels import assert_in_step, counter, reader_of, writer

SIGNED, COUNTED, EVEN, CHOICE, INDEX, FLAG, COUNTED_FLAG = range(7)


UNUSED_CONTEXTS = (0,) * (BASIS.contexts - 4)


@kernel
def code_bits(coder, probabilities, bits):
    for index in range(len(bits)):
        bits[index] = code_bit(coder, probabilities[index], bits[index])


@kernel
def code_values(coder, kinds, limits, values):
    for index, kind in enumerate(kinds):
        limit, value = limits[index], values[index]
        select(coder, BASIS, (kind, limit, *UNUSED_CONTEXTS))
        if kind == SIGNED:
            value = code_signed(coder, 0, value)
        elif kind == COUNTED:
            value = code_counted_signed(coder, QP_CHANGE, 0, value)
        elif kind == EVEN:
            value = code_even(coder, limit, value)
        elif kind == CHOICE:
            value = code_choice(coder, 0, limit, value)
        elif kind == INDEX:
            value = code_index(coder, 0, limit, value)
        elif kind == FLAG:
            value = code_flag(coder, 0, value)
        else:
            value = code_counted(coder, QP_CHANGE, 0, value)
        values[index] = value


def plain_interval(probabilities, bits):
    """The coder with unbounded integers, which need no carries: the low end, range and bytes."""
    low, width, length = 0, (1 << 32) - 1, 4
    for probability, bit in zip(probabilities.tolist(), bits.tolist(), strict=True):
        boundary = width * probability >> 16
        low, width = (low, boundary) if bit else (low + boundary, width - boundary)
        while width < 1 << 24:
            low, width, length = low << 8, width << 8, length + 1
    return low, width, length


def random_bits(seed):
    """Likely or unlikely bits, at ordinary or extreme probabilities."""
    random = np.random.default_rng(seed)
    count = random.choice([0, 1, 9, 200, 3000])
    pool = [np.arange(1, CERTAIN), [1, 2, CERTAIN - 1], [CERTAIN // 2]][seed % 3]
    probabilities = random.choice(pool, count)
    chances = probabilities / CERTAIN if seed % 2 else random.choice([0, 0.02, 0.5, 1])
    return probabilities, (random.random(count) < chances).astype(np.int64)


@pytest.mark.parametrize("seed", range(3))
def test_bits_come_back_from_a_codeword_within_a_byte_of_their_information(seed):
    for probabilities, bits in map(random_bits, range(seed, 300, 3)):
        written, found = writer(), np.zeros_like(bits)
        code_bits(written, probabilities, bits.copy())
        reader = reader_of(written)
        code_bits(reader, probabilities, found)
        assert_array_equal(found, bits)
        ideal = -np.log2(np.where(bits, probabilities, CERTAIN - probabilities) / CERTAIN).sum()
        assert written.state.spent == pytest.approx(ideal, abs=0.01)
        assert 8 * len(reader.data) <= 1.001 * ideal + 9

        low, width, length = plain_interval(probabilities, bits)
        assert low <= int.from_bytes(reader.data.tobytes().ljust(length, b"\0")) < low + width


def test_a_codeword_that_outgrows_its_buffer_is_an_error_and_writes_nothing_past_it():
    memory = np.zeros(64, np.uint8)
    coder = fork(counter(), WRITE, memory[:8])
    start(coder, WRITE)
    code_bits(coder, np.full(200, CERTAIN // 2), np.zeros(200, np.int64))
    with pytest.raises(OverflowError):
        finish(coder)
    assert not memory[8:].any()


def test_the_logistic_table_is_the_logistic_function():
    table = counter().fixed.logistic
    logits = (np.arange(len(table)) - len(table) // 2) / 64
    assert_allclose(table, CERTAIN / (1 + np.exp(-logits)), atol=1.01)
    assert 0 < table.min() < table.max() < CERTAIN


@pytest.mark.parametrize("seed", range(10))
def test_numbers_of_every_kind_come_back_with_the_models_in_step(seed):
    random, rows = np.random.default_rng(seed), []
    ends = [end + step for end in (1, 8, 12, 16, 24, 8192, 24576) for step in (-1, 0)]
    for kind in random.integers(5, size=500):
        if kind in (SIGNED, COUNTED):
            size = random.choice([*ends, MAX_NUMBER, random.integers(1 << random.integers(16))])
            rows.append((kind, 0, size * random.choice([-1, 1])))
        else:
            limit = random.integers(1, MAX_BASES + 1 if kind == INDEX else 17)
            rows.append((kind, limit, random.integers(1 << limit if kind == EVEN else limit)))
    kinds, limits, values = np.array(rows).T.copy()
    written, found = writer(), np.zeros_like(values)
    code_values(written, kinds, limits, values.copy())
    code_values(reader := reader_of(written), kinds, limits, found)
    assert_array_equal(found, values)
    assert_in_step(written, reader)


@pytest.mark.parametrize("kind", [FLAG, COUNTED_FLAG])
@pytest.mark.parametrize("chance", [0.05, 0.9])
def test_the_models_learn_a_steady_source(kind, chance):
    flags, coder = (np.random.default_rng(0).random(20_000) < chance).astype(np.int64), writer()
    code_values(coder, np.full(len(flags), kind), np.zeros_like(flags), flags)
    entropy = -(chance * np.log2(chance) + (1 - chance) * np.log2(1 - chance))
    assert coder.state.spent / len(flags) == pytest.approx(entropy, rel=0.1)


def test_counting_gives_the_writers_price_and_leaves_the_models_alone():
    for kind in SIGNED, COUNTED:
        counting, written, fresh = counter(), writer(), counter()
        for coder in counting, written:
            code_values(coder, np.array([kind]), np.array([0]), np.array([-300]))
        assert counting.state.spent == pytest.approx(written.state.spent, abs=0.01)
        fresh.state.spent = counting.state.spent
        assert_in_step(counting, fresh)
