import numpy as np

from atomvc.jit import CACHE_LINE, recycling
from atomvc.jit.fields import address_in_python
from atomvc.jit.recycling import Loan, recycled

SHAPE = 37, 1001


def test_an_address_is_the_one_that_numpy_gives():
    array = np.zeros((5, 7))[2:, 3:]
    assert address_in_python(array) == array.ctypes.data


def test_a_block_is_lent_again_only_after_its_last_view_has_gone(monkeypatch):
    monkeypatch.setattr(Loan, "_shelves", recycling._Shelves())
    view = recycled(SHAPE, np.int16)[:2]
    address, other = view.ctypes.data, recycled(SHAPE, np.int16)
    assert address % CACHE_LINE == 0
    assert not np.shares_memory(view, other)
    del view
    assert recycled(SHAPE, np.int16).ctypes.data == address


def test_idle_memory_is_bounded():
    shelves, size = recycling._Shelves(), 16 << 20
    for block in [shelves.take(size) for _ in range(30)]:
        shelves.put_back(size, block)
    assert sum(map(len, shelves._blocks.values())) * size <= recycling._IDLE_BYTES
