"""The channels that go into the loop filter's network, and those that come out.

The network works at chroma resolution, with each 2x2 block of luma as four channels. Everything
is measured in quantiser steps, so that one network serves every quality. An older format's network
has no weights for a channel that was added later, and so does not see it.
"""

import numpy as np

from atomvc.jit import inline

CHANNELS = 32  # the inputs
OUTPUTS = 6  # four of luma, then U and V
ACTIVATION_BITS = 8  # fraction bits of every input and output
OUTPUT_BITS = 2  # The network's output is in quarter steps.

# A quantity takes four channels for luma, or two for chroma, from the one named on.
LUMA_DETAIL, CHROMA_DETAIL, LUMA_RESIDUAL, CHROMA_RESIDUAL = 0, 4, 6, 10
SPREAD, LUMA_ALTERNATIVE, LEAN, CHROMA_ALTERNATIVE = 12, 16, 24, 28
EFFECTIVE_QP, QP_RISE, DEPTH, INSIDE = range(20, 24)
LUMA_SOURCE, CHROMA_SOURCE = 30, 31

LUMA_INPUTS = LUMA_DETAIL, LUMA_RESIDUAL, SPREAD, LUMA_ALTERNATIVE, LEAN
# These channels change their sign when the video is replaced by its negative.
SIGNED_INPUTS = np.r_[:SPREAD, LUMA_ALTERNATIVE:EFFECTIVE_QP, LEAN:LUMA_SOURCE]
# A difference is measured in steps, times its channel's gain. The other channels have none.
GAINS = np.repeat([1, 4, 2, 4, 2, 1, 0, 2, 2, 0], [4, 2, 4, 2, 4, 4, 4, 4, 2, 2])


@inline
def sample_of(output: int, y: int, x: int) -> tuple[int, int, int]:
    """The plane, row and column that an output stands for."""
    return (0, 2 * y + output // 2, 2 * x + output % 2) if output < 4 else (output - 3, y, x)
