"""The tables as compiled code reads them: which a stream needs, and how each lies in memory."""

import enum

import numpy as np

from atomvc.bitstream.formats import Tool
from atomvc.bitstream.symbols import MAX_BASES
from atomvc.core.atoms.dictionary import EXTENT, Dictionary
from atomvc.core.intra.klts import CHOICES_SHAPE
from atomvc.core.transform.blocks import KLT_TERMS, Klts
from atomvc.jit import CACHE_LINE, inline, inner
from atomvc.jit.simd import LANES
from atomvc.jit.structs import address_of, view


class Role(enum.IntEnum):
    """What a stream uses a table for."""

    KEY_FILTER = 0
    FULL_FILTER = 1
    LIGHT_FILTER = 2
    MODELS = 3
    TRANSFORMS = 4
    DICTIONARY = 5


class TableKind(enum.IntEnum):
    """Every set of tables has one of each. The first four have the numbers of their roles."""

    KEY_FILTER = 0
    FULL_FILTER = 1
    LIGHT_FILTER = 2
    MODELS = 3
    DCT = 4
    KLT = 5
    H264_TRANSFORM = 6
    PLAIN_MODE_KLT = 7
    MODE_KLT = 8
    GABOR = 9
    LEARNED = 10
    TWO_STAGE_GABOR = 11
    LARGE_FILTER = 12  # It is empty in the sets of the formats that lack the tool.


FILTER_ROLES, ROLES, TABLE_KINDS = 3, len(Role), len(TableKind)
NO_TABLE = -1
# The attachment of a stream with the two-stage dictionary of `classic-vq`.
USUAL_TWO_STAGE = 0, 48, 68, 0


def _head(*fields: tuple) -> np.dtype:
    """What a table of any length starts with. The rest starts on a cache line."""
    size = np.dtype(list(fields), align=True).itemsize
    return np.dtype(
        [*fields, ("to_a_cache_line", "u1", CACHE_LINE - size % CACHE_LINE)], align=True
    )


KLTS_HEAD = _head(("matrices", "i8"), ("counts", "i8", 4), ("choices", "i8", CHOICES_SHAPE))
DICTIONARY_HEAD = _head(("bases", "i8"), ("rows", "i8"), ("extents", EXTENT, MAX_BASES))
_KLTS_START, _SAMPLES_START = KLTS_HEAD.itemsize, DICTIONARY_HEAD.itemsize
_EXTENTS_START = DICTIONARY_HEAD.fields["extents"][1]  # type: ignore[index]


@inner
def klts_at(address: int) -> Klts:
    head = view(address, KLTS_HEAD)
    matrices = view(address + _KLTS_START, np.int16, (head.matrices, KLT_TERMS, KLT_TERMS))
    choices = view(address_of(head.choices), np.int64, head.choices.shape)
    return Klts(matrices, choices, view(address_of(head.counts), np.int64, head.counts.shape))


@inner
def dictionary_at(address: int) -> Dictionary:
    head = view(address, DICTIONARY_HEAD)
    samples = view(address + _SAMPLES_START, np.int16, (head.rows, LANES))
    return Dictionary(samples, view(address + _EXTENTS_START, EXTENT, (head.bases,)))


@inline
def has_atoms(tools: int) -> bool:
    has_other_residual = tools & (Tool.DCT_RESIDUAL | Tool.OUTSIDE_RESIDUAL)
    return (tools & Tool.SCALABLE) != 0 or not has_other_residual


@inline
def _transforms(tools: int) -> int:
    if tools & Tool.DIRECTIONAL_INTRA:
        return TableKind.KLT if tools & Tool.KLT else TableKind.DCT
    if not tools & Tool.KLT:
        return TableKind.H264_TRANSFORM
    return TableKind.PLAIN_MODE_KLT if tools & Tool.PLAIN_KLT_ORDER else TableKind.MODE_KLT


@inline
def _dictionary(tools: int) -> int:
    if tools & Tool.LEARNED_DICTIONARY:
        return TableKind.LEARNED
    return TableKind.TWO_STAGE_GABOR if tools & Tool.TWO_STAGE_DICTIONARY else TableKind.GABOR


@inline
def has_large_filter(tools: int) -> bool:
    """It has the full filter's role, and serves the key frames too."""
    return (tools & Tool.FULL_FILTER) != 0 and (tools & Tool.LARGE_FILTER) != 0


@inline
def _filter(tools: int, role: int) -> int:
    if not tools & Tool.FULL_FILTER:
        return role if tools & Tool.LIGHT_FILTER and role != Role.FULL_FILTER else NO_TABLE
    if role == Role.LIGHT_FILTER:
        return role if tools & Tool.LIGHT_TOP_LAYERS else NO_TABLE
    if has_large_filter(tools):
        return TableKind.LARGE_FILTER if role == Role.FULL_FILTER else NO_TABLE
    return role


@inline
def kind_for(tools: int, role: int) -> int:
    """The kind of table that a stream needs in a role, unless it has its own; or NO_TABLE."""
    if role == Role.TRANSFORMS:
        return _transforms(tools)
    if role == Role.DICTIONARY:
        return _dictionary(tools) if has_atoms(tools) else NO_TABLE
    return role if role == Role.MODELS else _filter(tools, role)
