"""A dictionary together with what the encoder needs to search it."""

from functools import cached_property, lru_cache

import numpy as np

from atomvc.core.atoms.approximation import Sketch, approximate
from atomvc.core.atoms.attachment import read_attachment, unusable
from atomvc.core.atoms.dictionary import pack
from atomvc.core.tables import Table, Tables
from atomvc.jit import Array

PRICE_SCALE = 8  # a table's prices are in eighths of a bit


class DictionaryIndex:
    """An index of a table of `bases`, with perhaps their typical `prices` and their `links`.

    Bases that a two-stage VQ approximates come with the `wavelets` and `weights` of its sketch.
    """

    def __init__(self, table: Table) -> None:
        self.table = table
        self.dictionary = pack(table["bases"])

    @cached_property
    def prices(self) -> Array:
        """The bits of each basis, in luma and in chroma."""
        count = len(self.table["bases"])
        even = np.full((2, count), PRICE_SCALE * np.log2(count))
        return np.ascontiguousarray(self.table.get("prices", even) / PRICE_SCALE, np.float32)


@lru_cache(maxsize=4)
def attached_index(tables: Tables, name: str, data: bytes, two_stage: bool) -> DictionaryIndex:
    """The dictionary that a header's attachment describes, where `name` is the shipped one."""
    bases, size, sketch = read_attachment(data)
    bases = tables.read(name)["bases"] if bases is None else bases
    if not two_stage:
        return DictionaryIndex({"bases": bases})
    sketch = sketch or shipped_sketch(tables).cut(*size)
    if not all(size) or sketch.weights.shape != size:
        raise unusable()
    approximated = approximate(bases, sketch)
    if not len(approximated):
        raise unusable()
    return DictionaryIndex({"bases": approximated, **sketch._asdict()})


def shipped_sketch(tables: Tables) -> Sketch:
    """The sketch of the Gabor dictionary, with functions and wavelets to spare."""
    table = tables.read("two_stage_vq")
    return Sketch(table["wavelets"], table["weights"])
