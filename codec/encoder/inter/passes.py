"""A pass of the motion search over a whole frame, which threads share row by row.

A root depends on those to its left and above it, and its windows overlap theirs. So a row of roots
may be searched as soon as the row above is ahead of it: a *wavefront*. `bands` keeps them apart.
"""

from typing import Annotated

import numpy as np

from atomvc.bitstream.arithmetic import STATE
from atomvc.bitstream.formats import Tool
from atomvc.bitstream.models import counting
from atomvc.core.coded_frame import CodedFrame
from atomvc.core.decoded_frame import DecodedFrame
from atomvc.core.inter.compensation import Sources
from atomvc.core.picture import ONE, Picture
from atomvc.core.sequence import CodedSequence, uses
from atomvc.core.stream import Stream
from atomvc.core.syntax.block_tree import (
    CANDIDATES,
    CELL,
    CELL_TYPE,
    LARGEST_ROOT,
    MAX_REFERENCES,
    PLAIN_ROOT,
    MotionField,
    forget,
    square,
)
from atomvc.core.syntax.frame import tune
from atomvc.core.syntax.warps import MAX_WARPS
from atomvc.encoder.inter.bands import (
    Band,
    adopt_root_above,
    close_band,
    note_seam,
    open_band,
    publish_root,
    seam_shape,
)
from atomvc.encoder.inter.canvas import MAX_DEPTH, SAVED, WORKSPACE, Canvas, prime
from atomvc.encoder.inter.emphasis import emphasise, measure_cells
from atomvc.encoder.inter.leaf_search import EFFORT, Search
from atomvc.encoder.inter.quarter_planes import QUARTERS, fill_planes
from atomvc.encoder.inter.tree_search import improve_root, sketch
from atomvc.jit import Array, Record, inline, inner, kernel
from atomvc.jit.atomics import job_of
from atomvc.jit.integers import whole_parts
from atomvc.jit.sharing import ROW_WORDS, Counters, Seat, join, post, report, share, wait_for
from atomvc.jit.structs import Struct, arena_at, clear, copy, on_stack, take

_ROOT_CELLS = LARGEST_ROOT // CELL


class MotionWork(Struct):
    """The memory in which one thread's frames are searched, with the help of any others."""

    seat: Seat
    search: Search  # A worker takes a copy, and puts in its own part of the next five.
    sums: Annotated[Array, np.float32, 4]
    cells: Annotated[Array, CELL_TYPE, 3]
    workspaces: Annotated[Array, WORKSPACE, 1]
    saved: Annotated[Array, SAVED, 1]
    saved_cells: Annotated[Array, CELL_TYPE, 4]
    registers: Annotated[Record, STATE]  # of the search's coder
    progress: Counters  # the roots that each row has done
    seams: Annotated[Array, np.float32, 5]  # by row and root
    lead: int  # the roots past its own up to which a root waits for the row above
    efforts: Annotated[Array, EFFORT, 1]  # by level

    counted: Annotated[Array, np.float32, 2]  # how much the error in each cell counts
    errors: Annotated[Array, np.float32, 3]  # each cell's, and room to weigh them

    sources: Sources
    unfilled: Annotated[list[int], MAX_REFERENCES]  # the sources that have no quarter planes yet
    own_quarters: Annotated[Array, np.uint8, 4]  # those of the warps and of the flow's picture
    lines: Annotated[Array, np.int16, 4]  # by worker: what quarter planes are filtered in


@kernel
def _lay_out(work: MotionWork, sequence: CodedSequence, shape: tuple, address: int) -> int:
    """`shape` is that of a picture's plane, with its margins."""
    arena, workers = arena_at(address), len(work.seat.boards)
    cells = 2 * sequence.rows, 2 * sequence.columns
    work.search.canvas.aims = take(arena, np.float32, (2, *shape))
    work.search.canvas.sums = take(arena, np.float32, (2, *shape))
    work.sums = take(arena, np.float32, (workers, 2, *shape))
    work.cells = take(arena, CELL_TYPE, (workers, *cells))
    size = LARGEST_ROOT if uses(sequence, Tool.BLOCK_TREE) else PLAIN_ROOT
    roots = whole_parts(CELL * cells[0], size), whole_parts(CELL * cells[1], size)
    work.seams = take(arena, np.float32, (*roots, *seam_shape(size)))
    work.search.canvas.shapes = sequence.shapes
    work.search.effort, work.registers = take(arena, EFFORT), take(arena, STATE)
    work.workspaces, work.saved = take(arena, WORKSPACE, (workers,)), take(arena, SAVED, (workers,))
    work.saved_cells = take(arena, CELL_TYPE, (workers, MAX_DEPTH, _ROOT_CELLS, _ROOT_CELLS))
    work.progress = take(arena, np.int64, (roots[0], ROW_WORDS))
    work.counted, work.errors = take(arena, np.float32, cells), take(arena, np.float32, (2, *cells))
    work.own_quarters = take(arena, np.uint8, (MAX_WARPS + 1, QUARTERS**2, *shape))
    work.lines = take(arena, np.int16, (workers, 2, *shape))
    return arena.next


def new_motion_work(
    like: Picture, sequence: CodedSequence, seat: Seat, efforts: Array
) -> MotionWork:
    """For a sequence whose pictures are of that one's size."""
    work = MotionWork(seat=seat, search=Search(canvas=Canvas()), efforts=efforts)
    work.lay_out(_lay_out, sequence, like.shape[1:])
    work.search.canvas.aims[:] = work.search.canvas.sums[:] = 0
    return work


@inner
def _fill_quarters(work: MotionWork, worker: int, part: int) -> None:
    index, canvas = work.unfilled[part // QUARTERS], work.search.canvas
    filters, lines = canvas.shapes.filters, work.lines[worker]
    fill_planes(work.sources[index], filters, part % QUARTERS, lines, canvas.quarters[index])


@kernel
def post_quarters(work: MotionWork, decoded: DecodedFrame, planes: Array) -> None:
    """Between two searches, let idle threads fill a picture's planes."""
    join(work.seat)
    work.sources[0], work.search.canvas.quarters[0], work.unfilled[0] = decoded.picture, planes, 0
    post(work.seat, job_of(_fill_quarters, work), QUARTERS)


@kernel
def adopt_sources(work: MotionWork, frame: CodedFrame, quarters: tuple, is_filled: int) -> None:
    """`quarters` are the planes of the frame's references, and `is_filled` has a bit for each."""
    rules, canvas, count = frame.field.rules, work.search.canvas, 0
    references = others = 0
    join(work.seat)
    for index in range(rules.references):
        work.sources[index], is_new = frame.sources[index], True
        if rules.distances[index]:
            canvas.quarters[index], is_new = quarters[references], not (is_filled >> references) & 1
            references += 1
        else:
            canvas.quarters[index] = work.own_quarters[others]
            others += 1
        work.unfilled[count] = index
        count += is_new
    share(work.seat, job_of(_fill_quarters, work), QUARTERS * count)


@kernel
def begin_search(
    work: MotionWork, stream: Stream, frame: CodedFrame, source: Picture, matches: Array, level: int
) -> None:
    """Start from the look-ahead's vectors, at a level of effort."""
    search, cells = work.search, frame.field.cells
    clear(work.registers)
    search.coder = counting(stream.coder, work.registers)
    tune(search.coder, frame)
    search.field, search.source, search.matches = frame.field, source, matches
    search.canvas.shift_step = frame.field.rules.shift_step
    copy(work.efforts[level], search.effort)
    for row in range(cells.shape[0]):
        for column in range(cells.shape[1]):
            work.counted[row, column] = cells[row, column].visible
    prime(search.canvas, source)
    sketch(search)


@inline
def _search_band(work: MotionWork, band: Band, row: int) -> None:
    (rows, columns), size, adopted = work.seams.shape[:2], band.size, 0
    open_band(band)
    for column in range(columns):
        while row and adopted < min(column + 1 + work.lead, columns):
            wait_for(work.seat, work.progress, row - 1, adopted + 1)
            adopt_root_above(band, adopted * size, work.seams[row - 1, adopted])
            adopted += 1
        root, seam = square(column * size, band.top, size), work.seams[row, column]
        if row + 1 < rows:
            note_seam(band, root.x, seam, False)
        improve_root(band.own, root)
        if row + 1 < rows:
            note_seam(band, root.x, seam, True)
        publish_root(band, root)
        report(work.progress, row, column + 1)
    close_band(band)


@inner
def _improve_row(work: MotionWork, worker: int, row: int) -> None:
    search, canvas, effort = on_stack(Search), on_stack(Canvas), on_stack(EFFORT)
    registers, shared = on_stack(STATE), work.search
    copy(shared, search)
    copy(shared.canvas, canvas)
    copy(shared.effort, effort)
    canvas.work, canvas.saved = work.workspaces[worker], work.saved[worker]
    search.canvas, search.effort, search.saved_cells = canvas, effort, work.saved_cells[worker]
    search.coder = counting(shared.coder, registers)
    canvas.sums, rules = work.sums[worker], shared.field.rules
    search.field = MotionField(work.cells[worker], rules, on_stack(CANDIDATES))
    _search_band(work, Band(shared, search, row * rules.root_size, rules.root_size), row)


@kernel
def improve_field(
    work: MotionWork,
    lambdas: Array,
    expected: Array,
    factors: tuple[float, float, float],
    lead: int,
) -> None:
    """One pass. `expected` has each cell's error, or is empty to take what the last pass left.

    The `factors` are on the residual's lambdas, on those errors, and on their sum.
    """
    search, errors = work.search, work.errors[0]
    if len(expected):
        copy(expected, errors)
    else:
        measure_cells(search.canvas, errors)
    weights = factors[0] / ONE**2, factors[1]
    least = emphasise(search.canvas, lambdas[0], errors, weights, work.counted, work.errors[1])
    search.effort.lambda_ = factors[2] * least
    cells, work.lead = search.field.cells, lead
    forget(cells, square(0, 0, CELL * max(cells.shape[0], cells.shape[1])))
    clear(work.progress)
    share(work.seat, job_of(_improve_row, work), len(work.seams))
