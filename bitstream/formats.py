"""What each version of the format consists of.

One decoder reads every version. Code asks a stream's `Format` what it has, and never compares
version numbers. The record of a released version never changes: a change is a new record.
"""

import enum
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple


class Tool(enum.IntFlag):
    """The coding tools that a stream may use. With none, it is the `classic` codec."""

    BLOCK_TREE = 1 << 0  # motion blocks of 4 to 64 pixels, with rectangles; else 16 or 8
    SCALABLE = 1 << 1  # units carry an enhancement for each frame
    FINE_VECTORS = 1 << 2  # eighths of a pixel, 8 taps and wide overlaps; else H.263's halves
    PAIRS = 1 << 3  # two hypotheses in a block
    FLOW_REFERENCE = 1 << 4  # the flow is refined, and the picture it predicts is a reference
    DIRECTIONAL_INTRA = 1 << 5  # 36 modes on blocks of 4 to 32 pixels; else H.264's
    KLT = 1 << 6  # trained transforms in key frames
    TRELLIS = 1 << 7  # trellis-coded quantisation
    CONTEXT_ATOMS = 1 << 8  # modelled probabilities for atoms; else bit planes
    LEARNED_DICTIONARY = 1 << 9  # Without it, the dictionary is Gabor's.
    LIGHT_FILTER = 1 << 10
    FULL_FILTER = 1 << 11
    DCT_RESIDUAL = 1 << 12  # DCT blocks take the place of atoms.
    PLAIN_KLT_ORDER = 1 << 13  # H.264's modes with KLTs in the order of their eigenvalues
    TWO_STAGE_DICTIONARY = 1 << 14  # the two-stage VQ's approximation of the dictionary
    BTC = 1 << 15  # key frames by block truncation coding
    SHAPE = 1 << 16  # only an object is coded, and its shape
    # An object's boundary blocks are coded by pursuit over masked DCT vectors.
    BOUNDARY_PURSUIT = 1 << 17
    PATCHES = 1 << 18  # transform blocks in inter frames, predicted by motion or from their edges
    WARPS = 1 << 19  # references warped to follow the camera
    OUTSIDE_RESIDUAL = 1 << 20  # a residual coder from another package, which the header names
    LIGHT_TOP_LAYERS = 1 << 21  # The highest layers of B frames take the light filter.
    MIRRORED_FILTER = 1 << 22  # The loop filter is the mean of its network's four mirror images.
    DETACHED_DICTIONARY = 1 << 23  # The header names its dictionary by a digest.
    # Pictures are coded at this share of each side, and enlarged to be shown.
    THREE_QUARTER_SIZE = 1 << 24
    HALF_SIZE = 1 << 25
    LARGE_FILTER = 1 << 26  # One larger network takes the place of the key and the full filter.
    LIGHTING = 1 << 27  # a gain and an offset on each plane of an inter frame's prediction


class FlowEffort(NamedTuple):
    """How hard a decoder refines the flow."""

    passes: int
    rows: int  # of the window that it compares


@dataclass(frozen=True)
class Format:
    """`contexts` counts those of each modelled symbol, the frame's two included.

    Contexts are only ever added at the end of a symbol's list, and inputs at the end of the loop
    filter's, so an older format simply has the first few of each.
    """

    version: int
    tools: Tool  # A header may name only these.
    table_set: int
    contexts: Mapping[str, int]
    filter_inputs: int
    flow_effort: FlowEffort
    # Cells share a flag while the chance of an atom in them is under this, in 256ths.
    run_chance: int
    carries_data: bool  # whether a unit may have the user's own bytes


_VERSION_1 = Format(
    version=1,
    tools=Tool((1 << 20) - 1),
    table_set=0,
    contexts={
        "strength": 5,
        "warp": 6,
        "split": 14,
        "block_mode": 15,
        "vector": 10,
        "vector_y": 9,
        "shift": 4,
        "density": 6,
        "occupied": 15,
        "place": 12,
        "basis": 16,
        "level": 13,
        "sign": 10,
        "patch": 9,
        "intra_split": 7,
        "intra_mode": 10,
        "count": 8,
        "coefficient": 13,
    },
    filter_inputs=32,
    flow_effort=FlowEffort(passes=2, rows=12),
    run_chance=0,
    carries_data=False,
)

_VERSION_2 = replace(
    _VERSION_1,
    version=2,
    table_set=1,
    tools=_VERSION_1.tools | Tool.OUTSIDE_RESIDUAL | Tool.LIGHT_TOP_LAYERS | Tool.MIRRORED_FILTER,
    contexts={
        **_VERSION_1.contexts,
        "split": 19,
        "block_mode": 19,
        "vector": 15,
        "vector_y": 17,
        "place": 14,
        "basis": 21,
        "level": 16,
        "sign": 12,
    },
)

_VERSION_3 = replace(
    _VERSION_2,
    version=3,
    table_set=2,
    tools=_VERSION_2.tools
    | Tool.DETACHED_DICTIONARY
    | Tool.THREE_QUARTER_SIZE
    | Tool.HALF_SIZE
    | Tool.LARGE_FILTER
    | Tool.LIGHTING,
    flow_effort=FlowEffort(passes=1, rows=8),
    run_chance=16,
    carries_data=True,
)

FORMATS = {each.version: each for each in (_VERSION_1, _VERSION_2, _VERSION_3)}


def newest_format() -> Format:
    """The only one that the encoder writes."""
    return FORMATS[max(FORMATS)]
