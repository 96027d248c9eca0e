"""The motion field: a tree of blocks, each with its motion, laid out on a grid of cells."""

from typing import Annotated, NamedTuple

import numpy as np

from atomvc.jit import Array, Record, as_int, inline, inner
from atomvc.jit.integers import clamp, signed

CELL = 4  # luma pixels on a cell's side
PRECISION = 8  # vector units in a luma pixel
MAX_VECTOR = 16383
MAX_REFERENCES = 8  # five frames, two warps and the flow's picture
MAX_CANDIDATES = 8
MAX_ASPECT = 4
LARGEST_ROOT, PLAIN_ROOT = 64, 16  # luma pixels on a root's side, with the block tree and without

NONE = -1  # no hypothesis
WHOLE, QUARTERS, ROWS, COLUMNS = range(4)  # how a block is split


class Motion(NamedTuple):
    """The mean of up to two hypotheses, plus a colour shift. With none, the block is flat."""

    first: int
    second: int
    shift: int


class Block(NamedTuple):
    """A node of the tree, in luma pixels. `path` holds the splits above it, two bits each."""

    x: int
    y: int
    width: int
    height: int
    depth: int
    path: int


CELL_TYPE = np.dtype(
    [
        ("first", "i8"),
        ("second", "i8"),
        ("shift", "i4"),
        ("path", "i4"),
        ("width", "u1"),
        ("height", "u1"),
        ("known", "?"),  # whether the syntax has reached this cell
        ("mode", "u1"),  # how its motion was coded
        ("flow_x", "i4"),  # the motion that earlier frames suggest
        ("flow_y", "i4"),
        ("activity", "i4"),  # how badly the references agree along that flow
        ("across", "u1"),  # the texture of the flow's picture, each way
        ("down", "u1"),
        ("history", "u1"),  # the size of the references' residuals
        ("earlier_area", "u1"),  # that of their blocks, in bits
        ("visible", "?"),
    ],
    align=True,
)

RULES = np.dtype(
    [
        ("root_size", "i8"),
        ("smallest_size", "i8"),
        ("rectangles", "?"),
        ("fine_vectors", "?"),
        ("pairs", "?"),
        ("references", "i8"),
        ("distances", "i8", MAX_REFERENCES),  # frames back in time to each reference
        ("first_warp", "i8"),  # the warped references follow the nearest plain ones
        ("warps", "i8"),
        ("shift_step", "i8"),
    ],
    align=True,
)

CANDIDATES = np.dtype(
    [
        ("count", "i8"),
        ("motions", "i8", (MAX_CANDIDATES, 3)),
        ("disagreement", "i8"),
    ]
)


class MotionField(NamedTuple):
    cells: Annotated[Array, CELL_TYPE, 2]
    rules: Annotated[Record, RULES]
    candidates: Annotated[Record, CANDIDATES]  # These belong to the block being coded.


@inline
def hypothesis(reference: int, dx: int, dy: int) -> int:
    """A reference and a vector in one integer."""
    dx, dy = clamp(dx, -MAX_VECTOR, MAX_VECTOR), clamp(dy, -MAX_VECTOR, MAX_VECTOR)
    return (reference << 32) | ((dx & 0xFFFF) << 16) | (dy & 0xFFFF)


@inline
def reference_of(packed: int) -> int:
    """The reference of a hypothesis."""
    return packed >> 32


@inline
def unpack(packed: int) -> tuple[int, int, int]:
    """The reference, dx and dy of a hypothesis."""
    return packed >> 32, signed(packed >> 16, 16), signed(packed, 16)


@inline
def shift_of(shift: int, plane: int) -> int:
    """One plane's signed byte of a colour shift, in steps of `shift_step`."""
    return signed(shift >> (8 * plane), 8)


@inline
def with_shift(shift: int, plane: int, steps: int) -> int:
    return (shift & ~(0xFF << (8 * plane))) | ((steps & 0xFF) << (8 * plane))


@inline
def motion_of(cell: Record) -> Motion:
    return Motion(cell.first, cell.second, as_int(cell.shift))


@inline
def cell_span(cells: Array, block: Block) -> tuple[int, int, int, int]:
    """The top, bottom, left and right ends of a block's cells, cut to the picture."""
    bottom = min((block.y + block.height) // CELL, cells.shape[0])
    right = min((block.x + block.width) // CELL, cells.shape[1])
    return block.y // CELL, bottom, block.x // CELL, right


@inline
def leaf_at(cells: Array, row: int, column: int) -> Block:
    """The block whose corner is this cell; its width is 0 if there is none."""
    cell = cells[row, column]
    x, y, width, height = column * CELL, row * CELL, as_int(cell.width), as_int(cell.height)
    is_corner = (x & (width - 1)) == 0 and (y & (height - 1)) == 0
    return Block(x, y, width if is_corner else 0, height, as_int(0), as_int(cell.path))


@inner
def is_visible(cells: Array, block: Block) -> bool:
    top, bottom, left, right = cell_span(cells, block)
    for row in range(top, bottom):
        for column in range(left, right):
            if cells[row, column].visible:
                return True
    return False


@inner
def place(cells: Array, block: Block, motion: Motion, mode: int, known: bool) -> None:
    top, bottom, left, right = cell_span(cells, block)
    for row in range(top, bottom):
        for column in range(left, right):
            cell = cells[row, column]
            cell.first, cell.second, cell.shift = motion
            cell.width, cell.height, cell.path = block.width, block.height, block.path
            cell.mode, cell.known = mode, known


@inner
def forget(cells: Array, block: Block) -> None:
    """Mark a block's cells as not yet reached by the syntax."""
    top, bottom, left, right = cell_span(cells, block)
    for row in range(top, bottom):
        for column in range(left, right):
            cells[row, column].known = False


@inline
def split_of(cells: Array, block: Block) -> int:
    """How the field splits `block` at present."""
    return (cells[block.y // CELL, block.x // CELL].path >> (2 * block.depth)) & 3


@inline
def binary_depth(block: Block) -> int:
    """How many splits into two lie above `block`."""
    count = 0
    for depth in range(block.depth):
        count += (block.path >> (2 * depth + 1)) & 1
    return count


@inline
def can_split(rules: Record, block: Block, split: int) -> bool:
    if split == QUARTERS:
        return block.width > rules.smallest_size and binary_depth(block) == 0
    cut, kept = (block.height, block.width) if split == ROWS else (block.width, block.height)
    return rules.rectangles and cut > rules.smallest_size and 2 * kept <= MAX_ASPECT * cut


@inline
def child_count(split: int) -> int:
    return 4 if split == QUARTERS else 2


@inline
def child(block: Block, split: int, index: int) -> Block:
    width = block.width if split == ROWS else block.width // 2
    height = block.height if split == COLUMNS else block.height // 2
    across = 1 if split == ROWS else 2
    x, y = block.x + index % across * width, block.y + index // across * height
    return Block(x, y, width, height, block.depth + 1, block.path | split << 2 * block.depth)


@inline
def square(x: int, y: int, size: int) -> Block:
    return Block(x, y, size, size, as_int(0), as_int(0))
