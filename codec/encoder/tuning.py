"""What `--tune` aims at: whose errors count for how much."""

from typing import NamedTuple

from atomvc.core.order import Slot
from atomvc.settings import Settings


class Tuning(NamedTuple):
    """The mean of the frames' PSNRs counts an error for more in a clean frame than in a rough one.

    That starves the rough frames, which the eye, the pooled error and VMAF all notice.
    """

    clean_bias: float  # the exponent by which a frame's weight falls with its expected error
    importance: float  # scales `plan.importance`; less of it evens out the frames of a group
    chroma: float  # the weight of an error in chroma, beyond what its QP offset implies
    key: float  # the weight of a key frame
    leaf: float  # the weight of a frame that nothing refers to, as those come out worst
    step_rise: int  # Atoms do best with a step that is so many QPs coarser than lambda implies.
    texture: float  # the share by which faint detail is raised in a leaf
    long_term_period: int  # Without B frames, one frame in so many is coded well and kept.

    def weight_of(self, slot: Slot) -> float:
        return self.key if slot.key else self.leaf if slot.is_leaf else 1.0


_PSNR = Tuning(
    clean_bias=1.2,
    importance=1.0,
    chroma=1.0,
    key=1.0,
    leaf=1.0,
    step_rise=2,
    texture=0.0,
    long_term_period=8,
)
_BALANCED = Tuning(
    clean_bias=0.0,
    importance=0.85,
    chroma=1.3,
    key=1.45,
    leaf=1.15,
    step_rise=3,
    texture=0.16,
    long_term_period=16,
)
# A forecast is less sure than a look-ahead. With less importance, chroma inherits less.
_BALANCED_LIVE = _BALANCED._replace(importance=0.78, chroma=1.5, key=1.2, step_rise=2, texture=0.15)
# A link's buffer holds back the frames that luma lives off, so colour gives way, and they
# are smaller and more frequent.
_BALANCED_LINK = _BALANCED_LIVE._replace(chroma=1.15, key=0.95, long_term_period=8)


def tuning_for(settings: Settings) -> Tuning:
    if settings.tune == "psnr":
        return _PSNR
    if settings.low_delay:
        return _BALANCED_LINK if settings.buffer else _BALANCED_LIVE
    return _BALANCED
