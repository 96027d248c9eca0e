"""Every symbol of the syntax, with the contexts that its probability depends on.

A symbol is a few binary decisions, its nodes. A *modelled* symbol has a small trained network
(see `models`); a *counted* one only has adaptive counters, which start at one half.
"""

from enum import IntEnum
from typing import NamedTuple

CONTEXT_VALUES = 16  # a context is clamped to 0..15
FRAME_CONTEXTS = ("frame_class", "quality")  # every modelled symbol sees these first


class Kind(IntEnum):
    """What bits are spent on."""

    FRAMING = 0
    MOTION = 1
    POSITION = 2
    BASIS = 3
    AMPLITUDE = 4
    MODES = 5
    COEFFICIENTS = 6
    FILTER = 7
    SHAPE = 8


class Symbol(NamedTuple):
    kind: int
    first_context: int
    contexts: int
    first_node: int
    nodes: int


class Counters(NamedTuple):
    kind: int
    first: int
    size: int


MODELLED: dict[str, Symbol] = {}
_COUNTED: list[Counters] = []


def _modelled(name: str, kind: Kind, nodes: int, contexts: str) -> Symbol:
    MODELLED[name] = Symbol(
        int(kind),
        sum(symbol.contexts for symbol in MODELLED.values()),
        len(FRAME_CONTEXTS) + len(contexts.split()),
        sum(symbol.nodes for symbol in MODELLED.values()),
        nodes,
    )
    return MODELLED[name]


def _counted(kind: Kind, size: int) -> Counters:
    _COUNTED.append(Counters(int(kind), sum(counters.size for counters in _COUNTED), size))
    return _COUNTED[-1]


NUMBER_NODES = 24  # what `code_number` takes
MAX_BASES = 1024

LONG_TERM = _counted(Kind.FRAMING, 8)
QP_CHANGE = _counted(Kind.FRAMING, 2 * NUMBER_NODES)
STRENGTH = _modelled("strength", Kind.FILTER, 8, "chroma left above")

WARP = _modelled("warp", Kind.MOTION, NUMBER_NODES + 1, "term reference guess surprise")
SPLIT = _modelled(
    "split",
    Kind.MOTION,
    3,
    "width height binary_depth left above left_area above_area activity row_contrast"
    " column_contrast flow_spread neighbour_spread across down history earlier_area place",
)
BLOCK_MODE = _modelled(
    "block_mode",
    Kind.MOTION,
    60,
    "width height place left above activity candidates disagreement first second speed references"
    " warps across down history earlier_area",
)
VECTOR = _modelled(
    "vector",
    Kind.MOTION,
    6 * NUMBER_NODES + 8,
    "area second distance activity disagreement speed predictor_gap second_gap"
    " texture_across texture_down form reference users",
)
VECTOR_Y = _modelled(
    "vector_y",
    Kind.MOTION,
    NUMBER_NODES,
    "area second grid across disagreement speed_x speed_y"
    " texture_across texture_down form reference users way_across way_to_other way_of_guess",
)
SHIFT = _modelled("shift", Kind.MOTION, 4 * NUMBER_NODES, "area predicted")

DENSITY = _modelled("density", Kind.POSITION, 16, "plane previous_plane spread history")
OCCUPIED = _modelled(
    "occupied",
    Kind.POSITION,
    1,
    "plane density gradient spread wide_spread block history near far covered other_plane edge"
    " surplus",
)
PLACE = _modelled(
    "place",
    Kind.POSITION,
    1,
    "plane density place found gradient spread rest covered near cell_spread cell_gradient edge",
)
BASIS = _modelled(
    "basis",
    Kind.BASIS,
    MAX_BASES,
    "plane density direction gradient wide_gradient spread_direction spread wide_spread near"
    " covered edge block last_family other_direction roughness bend_across bend_down x y",
)
LEVEL = _modelled(
    "level",
    Kind.AMPLITUDE,
    NUMBER_NODES,
    "plane density family size spread gradient near near_level mean_level detail overlap"
    " roughness brightness wide_spread",
)
SIGN = _modelled(
    "sign",
    Kind.AMPLITUDE,
    1,
    "plane family level detail overlap surround other_plane alternative brightness edge",
)

QP_OFFSET = _counted(Kind.MODES, NUMBER_NODES)
PATCH = _modelled("patch", Kind.MODES, 3, "size left above fullness luma_patched luma_moved busy")
INTRA_SPLIT = _modelled("intra_split", Kind.MODES, 1, "chroma size left above busy")
INTRA_MODE = _modelled(
    "intra_mode", Kind.MODES, 48, "chroma size left above agreement left_size above_size busy"
)
COUNT = _modelled(
    "count", Kind.COEFFICIENTS, NUMBER_NODES + 4, "plane size mode left above other_plane"
)
COEFFICIENT = _modelled(
    "coefficient",
    Kind.COEFFICIENTS,
    2 * NUMBER_NODES,
    "plane size transform mode index slant near far previous recent busy",
)

BIT_PLANES = _counted(Kind.AMPLITUDE, 128)
QUADTREE = _counted(Kind.POSITION, 512)
BASIS_COUNTS = _counted(Kind.BASIS, 2 * MAX_BASES)
BTC_LEVELS = _counted(Kind.COEFFICIENTS, 512)
BTC_INDICES = _counted(Kind.POSITION, 4096)
OUTLINE = _counted(Kind.SHAPE, 2048)

CONTEXT_COUNT = sum(symbol.contexts for symbol in MODELLED.values())
NODE_COUNT = sum(symbol.nodes for symbol in MODELLED.values())
COUNTER_COUNT = sum(counters.size for counters in _COUNTED)
