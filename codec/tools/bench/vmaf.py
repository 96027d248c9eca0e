"""VMAF, by the libvmaf inside PyAV.

The model is VMAF-NEG, which gives nothing for sharpening. It was trained on large pictures, so
ours are enlarged twice, as a player would show them.
"""

import gc
import json
import math
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import av

from atomvc.errors import AtomvcError
from atomvc.frame import Frame
from atomvc.tools.bench.clip import frame_of_size

_MODEL = "version=vmaf_v0.6.1neg"
_ENLARGING = {"w": "2*iw", "h": "2*ih", "flags": "bicubic+accurate_rnd+bitexact"}
_LEAST_SIDE = 32  # libvmaf halves a picture four times, and reads outside a smaller one.
_WIDTH_STEP = 16  # At some other widths it scores even an exact copy far under 100.
_MOST_COLLECTIONS = 200
_TICK = Fraction(1, 25)  # The score does not depend on the frame rate.


def has_vmaf() -> bool:
    return "libvmaf" in av.filter.filters_available


def vmaf(sources: Sequence[Frame], decoded: Sequence[Frame]) -> float:
    """The mean of the frames' scores, or NaN if this build of PyAV cannot measure it."""
    if not has_vmaf():
        return math.nan
    width, height = sources[0].width, sources[0].height
    size = max(width + -width % _WIDTH_STEP, _LEAST_SIDE), max(height, _LEAST_SIDE)
    with TemporaryDirectory() as folder:
        log = Path(folder, "scores.json")
        _score(zip(decoded, sources, strict=True), size, log)
        return float(_read_log(log)["pooled_metrics"]["vmaf"]["mean"])


def _read_log(log: Path) -> Any:
    """It is written when the graph, which holds cycles, is freed.

    A collection does nothing while another thread's is under way, so one may not be enough.
    """
    for _ in range(_MOST_COLLECTIONS):
        gc.collect()
        with suppress(OSError, ValueError):
            return json.loads(log.read_text())
        time.sleep(0.01)
    raise AtomvcError("libvmaf gave no score")


def _score(pairs: Iterable[tuple[Frame, Frame]], size: tuple[int, int], log: Path) -> None:
    graph = av.filter.Graph()
    graph.threads = 1
    scorer = graph.add("libvmaf", model=_MODEL, log_fmt="json", log_path=str(log))
    inputs = []
    for side in range(2):
        inputs.append(graph.add_buffer(None, *size, av.VideoFormat("yuv420p"), time_base=_TICK))
        enlarger = graph.add("scale", **_ENLARGING)
        inputs[side].link_to(enlarger)
        enlarger.link_to(scorer, 0, side)
    scorer.link_to(graph.add("buffersink"))
    graph.configure()
    for number, pair in enumerate(pairs):
        for entry, frame in zip(inputs, pair, strict=True):
            picture = frame_of_size(frame, *size).to_av()
            picture.pts, picture.time_base = number, _TICK
            entry.push(picture)
        _drain(graph)
    for entry in inputs:
        entry.push(None)
    _drain(graph)


def _drain(graph: av.filter.Graph) -> None:
    with suppress(BlockingIOError, EOFError):
        while True:
            graph.pull()
