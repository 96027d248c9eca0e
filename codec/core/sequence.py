"""What a stream's header settles: its size, its tools and its tables."""

from typing import Annotated

from atomvc.bitstream.arithmetic import MODELS
from atomvc.bitstream.formats import FlowEffort, Tool
from atomvc.core.atoms.dictionary import Dictionary
from atomvc.core.inter.windows import SHAPES, fill_shapes
from atomvc.core.loop_filter.weights import MIRRORS, Network, load_network, take_network
from atomvc.core.order import Slot, is_key, layers_above
from atomvc.core.picture import ALIGNMENT
from atomvc.core.tables.kinds import (
    FILTER_ROLES,
    NO_TABLE,
    ROLES,
    Role,
    dictionary_at,
    has_large_filter,
    klts_at,
)
from atomvc.core.transform.blocks import Klts
from atomvc.jit import Record, inline
from atomvc.jit.integers import whole_parts
from atomvc.jit.library import exported
from atomvc.jit.structs import Struct, arena_at, take, view

TOP_LAYERS = 2  # of B frames, which are three frames in four


class CodedSequence(Struct):
    """The first six fields are given. Nothing in it changes once it is open."""

    tools: int
    flow_effort: FlowEffort
    run_chance: int
    width: int  # as it is shown
    height: int
    table_addresses: Annotated[list[int], ROLES]  # 0 where the stream needs none

    rows: int  # of 8x8 blocks, as it is coded
    columns: int
    models: Annotated[Record, MODELS]
    klts: Klts
    dictionary: Dictionary
    shapes: Annotated[Record, SHAPES]
    networks: Annotated[list[Network], FILTER_ROLES]


@inline
def uses(sequence: CodedSequence, tool: int) -> bool:
    return (sequence.tools & tool) != 0


@inline
def coded_quarters(sequence: CodedSequence) -> int:
    """Those of each side that a picture is coded at. A mask or an enhancement needs all four."""
    if uses(sequence, Tool.SHAPE | Tool.SCALABLE):
        return 4
    return 2 if uses(sequence, Tool.HALF_SIZE) else 4 - uses(sequence, Tool.THREE_QUARTER_SIZE)


@inline
def coded_blocks(side: int, quarters: int) -> int:
    return whole_parts(side * quarters, 4 * ALIGNMENT)


@inline
def may_patch(sequence: CodedSequence) -> bool:
    """Whether inter frames may have patches."""
    has_tools = uses(sequence, Tool.PATCHES) and uses(sequence, Tool.DIRECTIONAL_INTRA)
    return has_tools and not uses(sequence, Tool.SHAPE)


@inline
def pursues_boundary(sequence: CodedSequence) -> bool:
    return uses(sequence, Tool.SHAPE) and uses(sequence, Tool.BOUNDARY_PURSUIT)


@inline
def filter_role(sequence: CodedSequence, slot: Slot) -> int:
    """Which network filters a frame, or NO_TABLE. Block truncation is shown as it is."""
    if not uses(sequence, Tool.FULL_FILTER | Tool.LIGHT_FILTER):
        return NO_TABLE
    if is_key(slot) and uses(sequence, Tool.BTC):
        return NO_TABLE
    if is_key(slot) and not has_large_filter(sequence.tools):
        return Role.KEY_FILTER
    is_top = slot.layer > 0 and layers_above(slot) < TOP_LAYERS
    if uses(sequence, Tool.FULL_FILTER) and not (is_top and uses(sequence, Tool.LIGHT_TOP_LAYERS)):
        return Role.FULL_FILTER
    return Role.LIGHT_FILTER


@exported
def lay_out_sequence(sequence: CodedSequence, address: int) -> int:
    """Like every `lay_out`, it writes nothing from `address` on, and returns where that ends."""
    arena, mirrors = arena_at(address), MIRRORS if uses(sequence, Tool.MIRRORED_FILTER) else 1
    sequence.rows = coded_blocks(sequence.height, coded_quarters(sequence))
    sequence.columns = coded_blocks(sequence.width, coded_quarters(sequence))
    sequence.shapes = take(arena, SHAPES)
    for role in range(FILTER_ROLES):
        sequence.networks[role] = take_network(arena, sequence.table_addresses[role], mirrors)
    return arena.next


@exported
def open_sequence(sequence: CodedSequence) -> None:
    """Find the tables' parts, and work out what follows from them."""
    tables = sequence.table_addresses
    sequence.models = view(tables[Role.MODELS], MODELS)
    sequence.klts = klts_at(tables[Role.TRANSFORMS])
    if tables[Role.DICTIONARY]:
        sequence.dictionary = dictionary_at(tables[Role.DICTIONARY])
    fill_shapes(sequence.shapes, uses(sequence, Tool.FINE_VECTORS))
    for role in range(FILTER_ROLES):
        load_network(tables[role], sequence.networks[role])
