"""Every symbol of the syntax. `contexts` names what the probability of each depends on.

A symbol is a few binary decisions, its nodes. A *modelled* symbol has a small trained network
(see `models`); a *counted* one only has adaptive counters, which start at one half.
"""

from enum import IntEnum
from typing import Any, NamedTuple

from atomvc.bitstream.contexts import (
    BasisContexts,
    BlockModeContexts,
    CoefficientContexts,
    CountContexts,
    DensityContexts,
    IntraModeContexts,
    IntraSplitContexts,
    LevelContexts,
    OccupiedContexts,
    PatchContexts,
    PlaceContexts,
    ShiftContexts,
    SignContexts,
    SplitContexts,
    StrengthContexts,
    VectorContexts,
    VectorYContexts,
    WarpContexts,
)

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


def _modelled(name: str, kind: Kind, nodes: int, contexts: Any) -> Symbol:
    MODELLED[name] = Symbol(
        int(kind),
        sum(symbol.contexts for symbol in MODELLED.values()),
        len(FRAME_CONTEXTS) + len(contexts._fields),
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
STRENGTH = _modelled("strength", Kind.FILTER, 8, StrengthContexts)

WARP = _modelled("warp", Kind.MOTION, NUMBER_NODES + 1, WarpContexts)
SPLIT = _modelled("split", Kind.MOTION, 3, SplitContexts)
BLOCK_MODE = _modelled("block_mode", Kind.MOTION, 60, BlockModeContexts)
VECTOR = _modelled("vector", Kind.MOTION, 6 * NUMBER_NODES + 8, VectorContexts)
VECTOR_Y = _modelled("vector_y", Kind.MOTION, NUMBER_NODES, VectorYContexts)
SHIFT = _modelled("shift", Kind.MOTION, 4 * NUMBER_NODES, ShiftContexts)
LIGHTING = _counted(Kind.MOTION, 2 * NUMBER_NODES + 2)

DENSITY = _modelled("density", Kind.POSITION, 16, DensityContexts)
OCCUPIED = _modelled("occupied", Kind.POSITION, 1, OccupiedContexts)
PLACE = _modelled("place", Kind.POSITION, 1, PlaceContexts)
BASIS = _modelled("basis", Kind.BASIS, MAX_BASES, BasisContexts)
LEVEL = _modelled("level", Kind.AMPLITUDE, NUMBER_NODES, LevelContexts)
SIGN = _modelled("sign", Kind.AMPLITUDE, 1, SignContexts)

QP_OFFSET = _counted(Kind.MODES, NUMBER_NODES)
PATCH = _modelled("patch", Kind.MODES, 3, PatchContexts)
INTRA_SPLIT = _modelled("intra_split", Kind.MODES, 1, IntraSplitContexts)
INTRA_MODE = _modelled("intra_mode", Kind.MODES, 48, IntraModeContexts)
COUNT = _modelled("count", Kind.COEFFICIENTS, NUMBER_NODES + 4, CountContexts)
COEFFICIENT = _modelled("coefficient", Kind.COEFFICIENTS, 2 * NUMBER_NODES, CoefficientContexts)

BIT_PLANES = _counted(Kind.AMPLITUDE, 128)
QUADTREE = _counted(Kind.POSITION, 512)
BASIS_COUNTS = _counted(Kind.BASIS, 2 * MAX_BASES)
BTC_LEVELS = _counted(Kind.COEFFICIENTS, 512)
BTC_INDICES = _counted(Kind.POSITION, 4096)
OUTLINE = _counted(Kind.SHAPE, 2048)

CONTEXT_COUNT = sum(symbol.contexts for symbol in MODELLED.values())
NODE_COUNT = sum(symbol.nodes for symbol in MODELLED.values())
COUNTER_COUNT = sum(counters.size for counters in _COUNTED)
