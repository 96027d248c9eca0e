"""Coding a video at less than its own size (`plan.coded_size`), and choosing when to.

A soft picture at a low rate loses little by that, and its motion and atoms then reach further for
the same bits.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from atomvc.core.enlarging import enlarge
from atomvc.core.picture import ALIGNMENT
from atomvc.core.sequence import coded_blocks
from atomvc.encoder.lambdas import lambda_of
from atomvc.encoder.lookahead.analysis import PlannedFrame
from atomvc.frame import Frame, VideoInfo
from atomvc.host.pictures import from_frame, planes_of
from atomvc.jit import Array, kernel
from atomvc.jit.integers import whole_parts
from atomvc.jit.simd import LANES, load, total
from atomvc.settings import CodedSize, Settings

QUARTERS = {"half": 2, "three-quarters": 3, "full": 4, "auto": 4}  # of each side

_LOBES = 4  # of Lanczos's filter, which then has at most LANES taps
_LEAST_PIXELS = 176 * 144  # No smaller size is chosen.
_LEAST_FRAMES, _SAMPLED_FRAMES = 8, 4
# A size is chosen if the squared error of shrinking and enlarging is under this share of the key
# frames' lambda, as the rest inherit their detail. The shares are fitted to the training clips.
_TOLERATED: dict[CodedSize, float] = {"three-quarters": 0.013, "half": 0.027}


def coded_info(info: VideoInfo, settings: Settings) -> VideoInfo:
    """The video as it is coded."""
    if (quarters := QUARTERS[settings.plan.coded_size]) == 4:
        return info
    width, height = (ALIGNMENT * coded_blocks(side, quarters) for side in (info.width, info.height))
    return replace(info, width=width, height=height)


def coded_settings(settings: Settings) -> Settings:
    """An error counts for as many more samples as are shown, so a constant QP is finer."""
    if settings.qp is None or (quarters := QUARTERS[settings.plan.coded_size]) == 4:
        return settings
    return replace(settings, qp=max(settings.qp + 6 * math.log2(quarters / 4), 0))


def with_coded_size(settings: Settings, name: CodedSize) -> Settings:
    return replace(settings, plan=replace(settings.plan, coded_size=name))


def may_shrink(info: VideoInfo, settings: Settings) -> bool:
    """Whether the size is left to the encoder, and there is a choice."""
    is_bound = settings.low_delay or settings.scalable or settings.shape.enabled or settings.bytes
    is_large = info.width * info.height > _LEAST_PIXELS
    return settings.plan.coded_size == "auto" and is_large and not is_bound


@functools.lru_cache(maxsize=8)
def _filters(given: int, wanted: int) -> tuple[Array, Array]:
    """For each new sample, the first of the old that it is made from, and their weights."""
    scale = given / wanted
    centres = (np.arange(wanted) + 0.5) * scale - 0.5
    firsts = np.floor(centres).astype(np.int64) - (LANES // 2 - 1)
    distances = (firsts[:, None] + np.arange(LANES) - centres[:, None]) / max(scale, 1)
    weights = np.sinc(distances) * np.sinc(distances / _LOBES) * (abs(distances) < _LOBES)
    return firsts, (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)


@kernel
def _resample(plane: Array, down: tuple, across: tuple, line: Array, shrunk: Array) -> None:
    """`line` has room for a row, with LANES more at each end."""
    (rows, columns), (tops, row_weights), (lefts, column_weights) = plane.shape, down, across
    for y in range(shrunk.shape[0]):
        for x in range(columns):
            line[LANES + x] = 0
        for tap in range(LANES):
            row, weight = plane[min(max(tops[y] + tap, 0), rows - 1)], row_weights[y, tap]
            for x in range(columns if weight else 0):
                line[LANES + x] += weight * np.float32(row[x])
        for x in range(LANES):
            line[x], line[LANES + columns + x] = line[LANES], line[LANES + columns - 1]
        for x in range(shrunk.shape[1]):
            level = total(load(line, (LANES + lefts[x],)) * load(column_weights, (x, 0)))
            shrunk[y, x] = min(max(level + 0.5, 0.0), 255.0)


def shrunk(frame: Frame, width: int, height: int) -> Frame:
    """The sides are even."""
    y, u, v = (np.empty((height >> half, width >> half), np.uint8) for half in (0, 1, 1))
    for plane, smaller in zip(planes_of(frame), (y, u, v), strict=True):
        down, across = map(_filters, plane.shape, smaller.shape)
        _resample(plane, down, across, np.empty(plane.shape[1] + 2 * LANES, np.float32), smaller)
    return replace(frame, y=y, u=u, v=v)


def _loss(frame: Frame, size: VideoInfo) -> float:
    """The squared error that coding at that size would leave at any rate, for each pixel."""
    picture = from_frame(shrunk(frame, size.width, size.height))
    given = np.frombuffer(frame.to_bytes(), np.uint8)
    shown, line = np.empty_like(given), np.empty(picture.shape[2], np.int16)
    enlarge(picture, frame.width, frame.height, line, shown)
    return float(np.square(shown.astype(np.float32) - given).sum()) / frame.y.size


def best_coded_size(
    info: VideoInfo, settings: Settings, frames: Sequence[PlannedFrame], qp: float
) -> CodedSize:
    """For a whole video, whose frames have been weighed at full size for this base QP."""
    in_order = sorted(frames, key=lambda planned: planned.slot.number)
    sample = in_order[:: whole_parts(len(frames), _SAMPLED_FRAMES)]
    keys = [np.log(planned.weights).mean() for planned in frames if planned.slot.key]
    key_lambda = lambda_of(qp) / np.exp(np.mean(keys))
    best: CodedSize = "full"
    for name, tolerated in _TOLERATED.items():
        size = coded_info(info, with_coded_size(settings, name))
        if len(frames) < _LEAST_FRAMES or size.width * size.height < _LEAST_PIXELS:
            break
        if np.mean([_loss(planned.frame, size) for planned in sample]) > tolerated * key_lambda:
            break
        best = name
    return best
