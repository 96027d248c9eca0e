"""The syntax of a frame's lighting: a gain and an offset for each plane of its prediction."""

from typing import Annotated, TypeAlias

import numpy as np

from atomvc.bitstream.arithmetic import Coder
from atomvc.bitstream.models import code_counted
from atomvc.bitstream.numbers import code_counted_signed
from atomvc.bitstream.symbols import LIGHTING, NUMBER_NODES
from atomvc.jit import Array, inline, inner

Lighting: TypeAlias = Annotated[Array, np.int64, 2]  # for each plane, these two terms in steps
GAIN, OFFSET = range(2)

_FIRST_FLAG = 2 * NUMBER_NODES  # Before the flags come luma's numbers, and then chroma's.


@inline
def changes_plane(lighting: Lighting, plane: int) -> bool:
    return lighting[plane, GAIN] != 0 or lighting[plane, OFFSET] != 0


@inner
def code_lighting(coder: Coder, is_between: bool, lighting: Lighting) -> None:
    """Code the terms in place. A reader's start as zeros."""
    is_lit = changes_plane(lighting, 0) or changes_plane(lighting, 1) or changes_plane(lighting, 2)
    if code_counted(coder, LIGHTING, _FIRST_FLAG + is_between, is_lit):
        for plane in range(3):
            first, terms = min(plane, 1) * NUMBER_NODES, lighting[plane]
            terms[GAIN] = code_counted_signed(coder, LIGHTING, first, terms[GAIN])
            terms[OFFSET] = code_counted_signed(coder, LIGHTING, first, terms[OFFSET])
