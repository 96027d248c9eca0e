"""Searching a frame's trees, which threads share row by row.

A root is predicted from those to its left, above it, and above to its right, so a row of roots may
follow the row above at that distance. Chroma follows the luma under it.
"""

from typing import Annotated

import numpy as np

from atomvc.bitstream.arithmetic import STATE
from atomvc.bitstream.models import counting
from atomvc.core.intra.reconstruction import PREDICTOR, IntraFrame
from atomvc.core.syntax.intra_tree import IntraTrees, Square, root_size, tree_size
from atomvc.core.transform.blocks import WORKSPACE
from atomvc.encoder.intra.leaf_search import NOTES, Search
from atomvc.encoder.intra.tree_search import search_node
from atomvc.jit import Array, inline, inner, kernel
from atomvc.jit.atomics import job_of
from atomvc.jit.integers import whole_parts
from atomvc.jit.sharing import ROW_WORDS, Counters, Seat, report, share, wait_for
from atomvc.jit.structs import Struct, clear, copy, on_stack

# What a thread needs for itself while it searches a row.
_ROOM = np.dtype([("work", WORKSPACE), ("predictor", PREDICTOR), ("notes", NOTES)], align=True)


class _Rows(Struct):
    """The rows are numbered through luma, and on through chroma."""

    seat: Seat
    search: Search  # A worker takes a copy, and puts in its own room.
    rooms: Annotated[Array, _ROOM, 1]
    progress: Counters  # the samples across that each row has done
    first: int  # Those before this one are given.


@inline
def _row_count(trees: IntraTrees, chroma: int) -> int:
    return whole_parts(tree_size(trees, chroma)[0], root_size(trees.rules, chroma))


@inner
def _search_row(rows: _Rows, worker: int, part: int) -> None:
    search, room, number = on_stack(Search), rows.rooms[worker], rows.first + part
    copy(rows.search, search)
    trees, klts, picture, prediction, moved, predictor, _ = search.frame
    copy(predictor, room.predictor)
    search.frame = IntraFrame(trees, klts, picture, prediction, moved, room.predictor, room.work)
    room.notes.finalists, room.notes.seam = search.notes.finalists, search.notes.seam
    clear(room.notes.trial.leaf)
    search.notes, search.coder = room.notes, counting(search.coder, on_stack(STATE))
    luma_rows = _row_count(trees, 0)
    chroma = int(number >= luma_rows)
    row, size = number - chroma * luma_rows, root_size(trees.rules, chroma)
    if chroma and not rows.first:
        last = min((2 * (row + 1) * size - 1) // root_size(trees.rules, 0), luma_rows - 1)
        wait_for(rows.seat, rows.progress, last, tree_size(trees, 0)[1])
    width = tree_size(trees, chroma)[1]
    for x in range(0, width, size):
        if row:
            wait_for(rows.seat, rows.progress, number - 1, min(x + 2 * size, width))
        search_node(search, Square(chroma, x, row * size, size))
        report(rows.progress, number, x + size)


@kernel
def _search_rows(rows: _Rows, has_luma: bool, has_chroma: bool) -> None:
    trees = rows.search.frame.trees
    rows.first = 0 if has_luma else _row_count(trees, 0)
    count = has_luma * _row_count(trees, 0) + has_chroma * _row_count(trees, 1)
    share(rows.seat, job_of(_search_row, rows), count)


def search_trees(search: Search, seat: Seat, *, luma: bool = True, chroma: bool = True) -> None:
    """Choose those trees, reconstructing the picture on the way."""
    progress = np.zeros((search.cell_costs.shape[1], ROW_WORDS), np.int64)
    rooms = np.empty(len(seat.boards), _ROOM)
    _search_rows(_Rows(seat=seat, search=search, rooms=rooms, progress=progress), luma, chroma)
