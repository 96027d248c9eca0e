"""A dictionary together with what the encoder needs to search it."""

from functools import cached_property

import numpy as np

from atomvc.jit import Array
from atomvc.pursuit.dictionary import pack
from atomvc.tables import Table

PRICE_SCALE = 8  # a table's prices are in eighths of a bit


class Shelf:
    """From a table of `bases`, with perhaps their typical `prices` and their `links`."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.dictionary = pack(table["bases"])

    @cached_property
    def prices(self) -> Array:
        """The bits of each basis, in luma and in chroma."""
        count = len(self.table["bases"])
        even = np.full((2, count), PRICE_SCALE * np.log2(count))
        return (self.table.get("prices", even) / PRICE_SCALE).astype(np.float32)
