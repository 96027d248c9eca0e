"""The inner products of many bases at once.

Bases differ in size, so a loop over each one's rows would end where the processor least expects.
Here every basis is cut into *slabs* of one shape, and a whole batch of slabs is one loop.
"""

from typing import Annotated, NamedTuple

import numpy as np

from atomvc.core.atoms.dictionary import SIDE, Dictionary
from atomvc.core.picture import MARGIN, Picture
from atomvc.encoder.atoms.links import LINKS
from atomvc.jit import Array, Record, aligned_zeros, as_int, inline, inner
from atomvc.jit.integers import whole_parts
from atomvc.jit.simd import (
    LANES,
    add_halves,
    join,
    load,
    load_double,
    load_half,
    multiply_pairs,
    no_pairs,
    store,
    to_int32,
    total,
)
from atomvc.jit.structs import address_of, view

_ROWS = 4  # of a slab, which is LANES wide
_MOST_SLABS = LINKS * whole_parts(SIDE, _ROWS) * whole_parts(SIDE, LANES) + LANES
_COUNTING = np.arange(LANES, dtype=np.int32)

BATCH = np.dtype(
    [
        ("sums", "i4", (_MOST_SLABS, LANES // 2)),  # of all the slabs before each
        ("slabs", "i4", _MOST_SLABS),
        ("places", "i4", _MOST_SLABS),  # where each lies in the picture, counted in samples
        ("firsts", "i8", LINKS + 1),  # each member's first slab
        ("members", "i8", (LINKS, 3)),  # a basis, and the y and x of its centre
    ],
    align=True,
)


class Slabs(NamedTuple):
    samples: Annotated[Array, np.int16, 2]  # a row for each slab
    firsts: Annotated[Array, np.int32, 1]  # each basis's first slab
    offsets: Annotated[Array, np.int32, 1]  # from the basis's centre to each, counted in samples


def cut_into_slabs(dictionary: Dictionary, stride: int) -> Slabs:
    """For pictures with so many samples in a row."""
    names = "top", "left", "rows", "columns", "start"
    top, left, rows, columns, start = (dictionary.extents[name].astype(int) for name in names)
    down, across = -(-rows // _ROWS), -(-columns // LANES)
    firsts = np.cumsum([0, *down * across])
    basis = np.repeat(np.arange(len(rows)), down * across)
    strip, level = np.divmod(np.arange(firsts[-1]) - firsts[basis], down[basis])
    row = _ROWS * level[:, None] + np.arange(_ROWS)
    is_inside = row < rows[basis, None]
    lines = (start[basis] + strip * rows[basis])[:, None] + row
    samples = aligned_zeros((len(basis), _ROWS, LANES), np.int16)
    samples[is_inside] = dictionary.samples[lines[is_inside]]
    offsets = (top[basis] + _ROWS * level) * stride + left[basis] + LANES * strip
    padded = np.pad(offsets, (0, LANES)).astype(np.int32)
    return Slabs(samples.reshape(len(basis), -1), firsts.astype(np.int32), padded)


@inline
def _list_slabs(slabs: Slabs, batch: Record, count: int, picture: Picture, plane: int) -> int:
    """Returns their number. Each store may run past a member's last; the next writes over that."""
    (_, height, stride), listed = picture.shape, 0
    origin = (plane * height + MARGIN) * stride + MARGIN
    for member in range(count):
        basis, y, x = batch.members[member, 0], batch.members[member, 1], batch.members[member, 2]
        first, end = as_int(slabs.firsts[basis]), as_int(slabs.firsts[basis + 1])
        centre, batch.firsts[member] = origin + y * stride + x, listed
        while first < end:
            store(batch.slabs, (listed,), load(_COUNTING, (0,)) + first)
            store(batch.places, (listed,), load(slabs.offsets, (first,)) + centre)
            listed, first = listed + min(end - first, LANES), first + LANES
    batch.firsts[count] = listed
    return listed


@inner
def correlate_batch(slabs: Slabs, batch: Record, count: int, picture: Picture, plane: int) -> None:
    """Work out the products of the first members with a plane, for `product_of` to read."""
    samples, stride = view(address_of(picture), np.int16, (picture.size,)), picture.shape[2]
    bases = view(address_of(slabs.samples), np.int16, (len(slabs.samples), _ROWS * LANES))
    sums = no_pairs()  # They may wrap around, as only their differences matter.
    store(batch.sums, (0, 0), sums)
    for index in range(_list_slabs(slabs, batch, count, picture, plane)):
        slab, place, own = batch.slabs[index], batch.places[index], to_int32(0)
        for row in range(0, _ROWS, 2):
            first = place + row * stride
            under = join(load(samples, (first,)), load(samples, (first + stride,)))
            own += multiply_pairs(load_double(bases, (slab, row * LANES)), under)
        sums += add_halves(own)
        store(batch.sums, (index + 1, 0), sums)


@inline
def product_of(batch: Record, member: int) -> int:
    """As `dictionary.correlate` would give it."""
    first, end = batch.firsts[member], batch.firsts[member + 1]
    return as_int(total(load_half(batch.sums, (end, 0)) - load_half(batch.sums, (first, 0))))
