"""The memory that the stages work in. Nothing in it outlasts a stage. Each thread has one."""

from typing import Annotated

import numpy as np

from atomvc.bitstream.arithmetic import LEARNT, STATE
from atomvc.bitstream.formats import Tool
from atomvc.core.atoms.contexts import AtomContexts, take_atom_contexts
from atomvc.core.inter.compensation import Blending, take_blending
from atomvc.core.inter.flow import Flow
from atomvc.core.inter.flow_refinement import Tries, take_tries
from atomvc.core.inter.warping import Places
from atomvc.core.loop_filter.channels import CHANNELS
from atomvc.core.loop_filter.network import Activations, take_activations
from atomvc.core.loop_filter.runs import STRENGTH_BLOCK
from atomvc.core.loop_filter.weights import width_of
from atomvc.core.picture import ALIGNMENT, Picture, take_picture
from atomvc.core.sequence import CodedSequence, uses
from atomvc.core.shape.boundary import PATCH
from atomvc.core.shape.padding import Padding, take_padding
from atomvc.core.shape.regions import Flags, SampleFlags, take_flags
from atomvc.core.syntax.atom_state import CROWD
from atomvc.core.syntax.atoms import ATOM, Atoms
from atomvc.core.syntax.bitplanes import BIT_PLANE_ATOMS_PER_BLOCK, Squares, take_squares
from atomvc.core.tables.kinds import FILTER_ROLES
from atomvc.jit import Array, Record, as_int, inner
from atomvc.jit.integers import whole_parts
from atomvc.jit.library import exported
from atomvc.jit.structs import Arena, Struct, arena_at, take


class Scratch(Struct):
    picture: Picture

    flow: Flow
    tries: Tries
    places: Places
    blending: Blending

    atom_contexts: AtomContexts
    crowd: Annotated[Array, CROWD, 3]
    squares: Squares

    no_mask: Flags
    known: SampleFlags
    padding: Padding
    patch: Annotated[Record, PATCH]

    wanted_blocks: Flags
    lines: Annotated[Array, np.int16, 2]
    activations: Activations

    enhancement_coder: Annotated[Record, STATE]
    enhancement_models: Annotated[Record, LEARNT]
    enhancement_qp: int
    enhancement: Atoms
    enhancement_count: int


@inner
def _lay_out_filter(scratch: Scratch, arena: Arena, sequence: CodedSequence) -> None:
    channels = as_int(0)
    for role in range(FILTER_ROLES):
        channels = max(channels, width_of(sequence.networks[role]))
    height, width = sequence.rows * ALIGNMENT if channels else 0, sequence.columns * ALIGNMENT
    blocks = whole_parts(height, STRENGTH_BLOCK), whole_parts(width, STRENGTH_BLOCK)
    scratch.wanted_blocks = take(arena, np.bool_, blocks)
    scratch.lines = take(arena, np.int16, (CHANNELS // 2, width + 2 * STRENGTH_BLOCK))
    scratch.activations = take_activations(arena, height // 2, width // 2, channels)


@exported
def lay_out_scratch(scratch: Scratch, sequence: CodedSequence, address: int) -> int:
    arena, rows, columns = arena_at(address), sequence.rows, sequence.columns
    scratch.picture = take_picture(arena, 3, rows, columns)
    scratch.flow = take(arena, np.int64, (rows, columns, 3))
    scratch.tries = take_tries(arena, rows if uses(sequence, Tool.FLOW_REFERENCE) else 0, columns)
    scratch.places = take(arena, np.int64, (3, columns * ALIGNMENT))
    scratch.blending = take_blending(arena, scratch.picture)
    scratch.atom_contexts = take_atom_contexts(arena, rows, columns)
    scratch.crowd = take(arena, CROWD, (3, 2 * rows, 2 * columns))
    scratch.squares = take_squares(arena, rows, columns)

    shaped = uses(sequence, Tool.SHAPE)
    scratch.no_mask = take(arena, np.bool_, (sequence.height if shaped else 0, sequence.width))
    scratch.known = take_flags(arena, rows if shaped else 0, columns)
    scratch.padding = take_padding(arena, scratch.known)
    scratch.patch = take(arena, PATCH)

    _lay_out_filter(scratch, arena, sequence)

    most = BIT_PLANE_ATOMS_PER_BLOCK * rows * columns if uses(sequence, Tool.SCALABLE) else 0
    scratch.enhancement_coder = take(arena, STATE)
    scratch.enhancement_models = take(arena, LEARNT)
    scratch.enhancement = take(arena, ATOM, (most,))
    return arena.next
