"""Following a change of exposure, a fade or a flash, over the whole of a prediction."""

from atomvc.core.picture import GREY, WHITE, Picture, at, plane_size
from atomvc.core.quantiser import step_of
from atomvc.jit import inline, inner
from atomvc.jit.integers import clamp
from atomvc.jit.simd import LANES, clamp_lanes, load, multiply_high, store, to_int16

UNIT_GAIN = 1024  # A gain of this much more doubles each sample's distance from grey.
MOST_CHANGE = 4095  # of a gain, or of an offset in sample units

_STEP_SHARE, _FINEST_STEP = 128, 4
_CHROMA_GAIN_STEPS = 4  # Chroma strays less far from grey, so its gain can be coarser.


@inline
def lighting_steps(effective_qp: int, plane: int) -> tuple[int, int]:
    """Those of the gain and of the offset."""
    step = max(step_of(effective_qp) // _STEP_SHARE, _FINEST_STEP)
    return step * (_CHROMA_GAIN_STEPS if plane else 1), step


@inner
def relight(picture: Picture, plane: int, gain: int, offset: int) -> None:
    """Change a plane in place. Its margins are left to be extended."""
    height, width = plane_size(picture, plane)
    factor = to_int16(8 * clamp(gain, -MOST_CHANGE, MOST_CHANGE))
    added = to_int16(clamp(offset, -MOST_CHANGE, MOST_CHANGE))
    for y in range(height):
        for x in range(0, width, LANES):
            samples = load(picture, at(plane, y, x))
            samples += multiply_high((samples - GREY) * 8, factor) + added
            store(picture, at(plane, y, x), clamp_lanes(samples, 0, WHITE))
