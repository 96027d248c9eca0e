"""A frame as the stream describes it, with the pictures that are built on the way to its own.

A decoder fills the parts by reading, and an encoder by searching. `stages` has the order.
"""

from typing import Annotated

import numpy as np

from atomvc.bitstream.formats import Tool
from atomvc.core.cells import CellMeans, take_cell_means
from atomvc.core.decoded_frame import DecodedFrame
from atomvc.core.inter.compensation import Prediction, Sources
from atomvc.core.intra.btc import BtcFrame
from atomvc.core.intra.reconstruction import PREDICTOR, IntraFrame
from atomvc.core.loop_filter.runs import STRENGTH_BLOCK
from atomvc.core.loop_filter.weights import OCTET
from atomvc.core.order import Slot
from atomvc.core.picture import ALIGNMENT, Picture, take_picture
from atomvc.core.sequence import CodedSequence, may_patch, pursues_boundary, uses
from atomvc.core.shape.regions import Flags
from atomvc.core.syntax.atom_walk import ATOMS_PER_BLOCK
from atomvc.core.syntax.atoms import ATOM, Atoms
from atomvc.core.syntax.bitplanes import BIT_PLANE_ATOMS_PER_BLOCK
from atomvc.core.syntax.block_tree import CANDIDATES, CELL_TYPE, MAX_REFERENCES, RULES, MotionField
from atomvc.core.syntax.btc import BLOCK
from atomvc.core.syntax.grid import GRID_BLOCK, DctGrid
from atomvc.core.syntax.intra_tree import LEAF, QP_BLOCK, TREE_RULES, IntraTrees
from atomvc.core.syntax.lighting import Lighting
from atomvc.core.syntax.shape import Guide
from atomvc.core.syntax.warps import MAX_WARPS, TERMS
from atomvc.core.tables.kinds import has_atoms
from atomvc.core.transform.blocks import WORKSPACE
from atomvc.jit import Array, inner
from atomvc.jit.integers import whole_parts
from atomvc.jit.library import exported
from atomvc.jit.structs import Arena, Struct, arena_at, take

MAX_FRAME_REFERENCES = MAX_REFERENCES - MAX_WARPS - 1


class CodedFrame(Struct):
    """A part that the stream's tools do not call for is empty."""

    sequence: CodedSequence
    decoded: DecodedFrame  # what it becomes

    # Its header, and what follows from that.
    slot: Slot
    long_term: bool
    qp: int
    steps: tuple[int, int]  # the quantiser's, for luma and chroma
    frame_class: int
    references: Annotated[list[DecodedFrame], MAX_FRAME_REFERENCES]  # the nearest first
    reference_count: int
    shape_guide: Guide
    interior: Flags  # the visible 8x8 blocks, less any that pursuit of the boundary takes

    # A key frame's blocks. An inter frame's patches are in `intra` too.
    intra: IntraFrame
    btc: BtcFrame
    has_patches: bool

    # Motion. The sources are the nearest references, their warps, the others, and the flow's.
    history: CellMeans  # that of the two nearest references, added
    flow_picture: Picture
    warps: Annotated[Array, np.int64, 2]
    warp_count: int
    warped: Annotated[list[Picture], MAX_WARPS]
    sources: Sources
    field: MotionField
    lighting: Lighting
    prediction: Prediction

    # The residual: atoms or a grid in the open cells, and then an object's boundary.
    open_cells: Annotated[Array, np.bool_, 3]
    atoms: Atoms
    atom_count: int
    grid: DctGrid
    residual: Picture
    boundary: DctGrid

    # The loop filter.
    amended: Prediction  # what it takes for the prediction, with patches or an object
    filter_output: Annotated[Array, np.int16, 3]
    strengths: Annotated[Array, np.int64, 3]  # for luma and chroma in each block


@inner
def _take_prediction(arena: Arena, planes: int, rows: int, columns: int) -> Prediction:
    picture = take_picture(arena, planes, rows, columns)
    spread = take_picture(arena, planes, rows, columns)
    return Prediction(picture, spread, take_picture(arena, planes // 3, rows, columns))


@inner
def _take_grid(arena: Arena, planes: int, rows: int, columns: int) -> tuple[Array, Array]:
    blocks = take(arena, GRID_BLOCK, (planes, rows, columns))
    return blocks, take_cell_means(arena, planes, rows, columns)


@inner
def _lay_out_intra(frame: CodedFrame, arena: Arena, rows: int, columns: int) -> None:
    """The pictures are only stand-ins until a frame begins."""
    height, width, picture = rows * ALIGNMENT, columns * ALIGNMENT, frame.prediction.picture
    trees = IntraTrees(
        take(arena, LEAF, (3, 2 * rows, 2 * columns)),
        take(arena, np.int32, (3, height, width)),
        take(arena, np.int64, (whole_parts(height, QP_BLOCK), whole_parts(width, QP_BLOCK))),
        frame.interior,
        take(arena, np.int64, (2 * rows, 2 * columns)),
        take(arena, TREE_RULES),
    )
    predictor, work = take(arena, PREDICTOR), take(arena, WORKSPACE)
    frame.intra = IntraFrame(trees, frame.sequence.klts, picture, picture, picture, predictor, work)
    planes = 3 if uses(frame.sequence, Tool.BTC) else 0
    frame.btc = BtcFrame(take(arena, BLOCK, (planes, 2 * rows, 2 * columns)), (0, 0), picture)


@inner
def _lay_out_motion(frame: CodedFrame, arena: Arena, rows: int, columns: int) -> None:
    frame.history = take_cell_means(arena, 3, rows, columns)
    frame.flow_picture = take_picture(arena, 3, rows, columns)
    frame.warps = take(arena, np.int64, (MAX_WARPS, TERMS))
    planes = 3 if uses(frame.sequence, Tool.WARPS) else 0
    for index in range(MAX_WARPS):
        frame.warped[index] = take_picture(arena, planes, rows, columns)
    cells = take(arena, CELL_TYPE, (2 * rows, 2 * columns))
    frame.field = MotionField(cells, take(arena, RULES), take(arena, CANDIDATES))
    frame.lighting = take(arena, np.int64, (3, 2))


@inner
def _lay_out_residual(frame: CodedFrame, arena: Arena, rows: int, columns: int) -> None:
    sequence = frame.sequence
    most = ATOMS_PER_BLOCK if uses(sequence, Tool.CONTEXT_ATOMS) else BIT_PLANE_ATOMS_PER_BLOCK
    frame.open_cells = take(arena, np.bool_, (3, 2 * rows, 2 * columns))
    frame.residual = take_picture(arena, 3, rows, columns)
    blocks, spreads = _take_grid(arena, 3 * uses(sequence, Tool.DCT_RESIDUAL), rows, columns)
    frame.grid = DctGrid(blocks, spreads, (0, 0), 0, frame.intra.work)
    blocks, spreads = _take_grid(arena, 3 * pursues_boundary(sequence), rows, columns)
    frame.boundary = DctGrid(blocks, spreads, (0, 0), 0, frame.intra.work)
    frame.atoms = take(arena, ATOM, (most * rows * columns if has_atoms(sequence.tools) else 0,))


@exported
def lay_out_frame(frame: CodedFrame, sequence: CodedSequence, address: int) -> int:
    arena, rows, columns = arena_at(address), sequence.rows, sequence.columns
    frame.sequence = sequence
    frame.prediction = _take_prediction(arena, 3, rows, columns)
    _lay_out_motion(frame, arena, rows, columns)
    _lay_out_intra(frame, arena, rows, columns)
    is_amended = may_patch(sequence) or uses(sequence, Tool.SHAPE)
    frame.amended = _take_prediction(arena, 3 if is_amended else 0, rows, columns)
    height, width = rows * ALIGNMENT, columns * ALIGNMENT
    frame.filter_output = take(arena, np.int16, (height // 2, width // 2, OCTET))
    blocks = whole_parts(height, STRENGTH_BLOCK), whole_parts(width, STRENGTH_BLOCK), 2
    frame.strengths = take(arena, np.int64, blocks)
    _lay_out_residual(frame, arena, rows, columns)
    return arena.next
