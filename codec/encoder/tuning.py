"""What `--tune` aims at: whose errors count for how much."""

from typing import NamedTuple


class Tuning(NamedTuple):
    """The mean of the frames' PSNRs counts an error for more in a clean frame than in a rough one.

    That starves the rough frames, which the eye, the pooled error and VMAF all notice.
    """

    clean_bias: float  # the exponent by which a frame's weight falls with its expected error
    importance: float  # scales `plan.importance`; less of it evens out the frames of a group
    chroma: float  # the weight of an error in chroma, beyond what its QP offset implies


TUNINGS = {
    "balanced": Tuning(clean_bias=0.0, importance=0.87, chroma=0.7),
    "psnr": Tuning(clean_bias=1.2, importance=1.0, chroma=1.0),
}
