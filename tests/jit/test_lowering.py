"""Kernels divide and index by their own code, which must agree with numpy's."""

import itertools

import numpy as np
from numpy.testing import assert_array_equal

from atomvc.jit import kernel

EDGES = np.array([-(2**63), -(2**31), -17, -16, -3, -1, 0, 1, 2, 7, 16, 2**31, 2**63 - 1])


@kernel
def divide(pairs, results):
    for index in range(len(pairs)):
        x, y = pairs[index, 0], pairs[index, 1]
        for column, value in enumerate((x // y, x % y, x // 8, x % 8, x // -4, x % 3)):
            results[index, column] = value


def test_division_rounds_down_and_never_traps():
    pairs = np.array(list(itertools.product(EDGES, EDGES)))
    results, (x, y) = np.zeros((len(pairs), 6), np.int64), pairs.T
    divide(pairs, results)
    with np.errstate(divide="ignore", over="ignore"):
        assert_array_equal(results.T, [x // y, x % y, x // 8, x % 8, x // -4, x % 3])


def test_an_index_may_be_of_any_integer_type():
    @kernel
    def move(table, rows, columns):
        table[rows[0], columns[0]] = table[rows[1]][columns[1]]

    table = np.arange(600).reshape(200, 3)
    move(table, np.array([199, 130], np.uint8), np.array([2, 1], np.int16))
    assert table[199, 2] == 391
