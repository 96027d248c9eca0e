"""The quantiser scale, which is H.264's: the step is 1 at QP 4, and doubles every six."""

from atomvc.jit import kernel

MAX_QP = 75
STEP_BITS = 6  # fraction bits of a step

_STEPS = (40, 45, 51, 57, 64, 72)

LAMBDA_PER_SQUARED_STEP = 0.1


@kernel
def step_of(qp: int) -> int:
    return _STEPS[qp % 6] << qp // 6


def lambda_of(qp: float) -> float:
    """The squared error, in grey levels, that one bit is worth."""
    return LAMBDA_PER_SQUARED_STEP * 2 ** ((qp - 4) / 3)
