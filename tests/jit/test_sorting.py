import numpy as np
import pytest
from numpy.testing import assert_array_equal

from atomvc.jit import kernel
from atomvc.jit.sorting import sort_falling


@kernel
def sort(keys, count):
    sort_falling(keys, count)


@pytest.mark.parametrize("count", [0, 1, 2, 3, 50, 3000])
def test_the_first_keys_fall_and_the_rest_stay(count):
    keys = np.random.default_rng(count).integers(-500, 500, 3005)
    plain = np.append(np.sort(keys[:count])[::-1], keys[count:])
    sort(keys, count)
    assert_array_equal(keys, plain)
