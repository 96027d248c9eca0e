"""Filling the kernel cache ahead of time, by small real jobs that between them use every tool."""

import itertools
import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import fields, is_dataclass, replace
from functools import partial
from typing import Any, get_args, get_type_hints

import numpy as np

from atomvc.decoder import decode
from atomvc.encoder import encode
from atomvc.encoder.warm_up import SAMPLE_INFO, compile_inter_frames, sample_frames
from atomvc.errors import SettingsError
from atomvc.jit.ahead import Job, start, stop
from atomvc.jit.crew import Crew
from atomvc.jit.library import DECODER
from atomvc.jit.sharing import help_others
from atomvc.settings import Settings
from atomvc.settings.loading import apply, preset_names
from atomvc.tools.inspect import inspect

_MOST_PROCESSES = 4  # Each takes some hundred megabytes, and more would only wait for one another.
_QP, _KBPS = {"qp": 30}, {"qp": None, "kbps": 60}
_OBJECT, _SCALABLE = {"shape.enabled": True}, {"scalable": True}
_MODES: tuple[dict[str, Any], ...] = ({}, _KBPS, _KBPS | {"low_delay": True}, _SCALABLE, _OBJECT)
_NEEDED: dict[str, dict[str, Any]] = {  # These settings do nothing unless another is on.
    "intra.btc_method": {"intra.coder": "btc"},
    "pursuit.as_published": {"pursuit.search": "multi-block", "pursuit.matcher": "two-stage-vq"},
    "shape.boundary": _OBJECT,
    "shape.matcher": _OBJECT,
}
_FRAMES = 5


def plan_jobs(presets: Sequence[str], decoder_only: bool, processes: int) -> list[list[Job]]:
    """For each process, all the jobs, in an order that reaches other kernels first.

    With no `presets`, the jobs are for all of them and for every choice that a setting offers.
    """
    bases = [Settings.load(name, overrides=_QP) for name in presets or preset_names()]
    if decoder_only:  # One library decodes every stream.
        decoding: list[list[Job]] = [[_load_decoder], [_help_with_decoder]]
        return decoding[:processes]
    every = [apply(base, mode) for base in bases for mode in _MODES]
    if not presets:
        every += _other_choices(bases)
    count, plans = min(processes, _MOST_PROCESSES), list[list[Job]]()
    for index in range(count):
        first = len(every) * index // count
        plans.append([partial(_round_trip, settings) for settings in every[first:] + every[:first]])
    if count > 1:
        plans[1].insert(0, partial(compile_inter_frames, every[0]))
    return plans


def run_jobs(plans: Sequence[Sequence[Job]], on_done: Callable[[], object]) -> None:
    """The first plan runs here, so all is compiled whatever becomes of the other processes."""
    with ExitStack() as others:
        for process in filter(None, map(start, plans[1:])):
            others.callback(stop, process)
        for job in plans[0]:
            job()
            on_done()


def _other_choices(bases: Sequence[Settings]) -> Iterator[Settings]:
    """Each value that no preset has, on the first preset that it can go with."""
    for key, value in _choices(Settings, ""):
        changed, needed = [], _NEEDED.get(key, {})
        for base in bases:
            with suppress(SettingsError):
                (settings := apply(base, needed | {key: value})).check_complete()
                changed.append(settings)
        if changed and not any(settings in bases for settings in changed):
            yield changed[0]


def _choices(section: Any, prefix: str) -> Iterator[tuple[str, Any]]:
    hints = get_type_hints(section)
    for field in fields(section):
        kind = hints[field.name]
        if is_dataclass(kind):
            yield from _choices(kind, f"{field.name}.")
        else:
            values = (False, True) if kind is bool else get_args(kind)
            if registry := field.metadata.get("registry"):
                values = tuple(registry.names())
            yield from ((prefix + field.name, v) for v in values if isinstance(v, str | bool))


def _load_decoder() -> None:
    DECODER.load()


def _help_with_decoder() -> None:
    DECODER.help_to_build()


def _round_trip(settings: Settings) -> None:
    help_others(Crew().seat, 0, 0)  # Only an encode's other threads would call it.
    frames = sample_frames(_FRAMES)
    if settings.shape.enabled:
        y, x = np.indices(frames[0].y.shape)
        masks = (np.hypot(y - 30, x - 40 - 3 * number) < 25 for number in itertools.count())
        frames = [replace(frame, mask=mask) for frame, mask in zip(frames, masks, strict=False)]
    log = logging.getLogger("atomvc")
    log.addFilter(_is_no_warning)  # So short a clip may well miss its rate.
    try:
        stream = encode(frames, settings, info=SAMPLE_INFO, threads=1)
    finally:
        log.removeFilter(_is_no_warning)
    list(decode(stream))
    inspect(stream)


def _is_no_warning(record: logging.LogRecord) -> bool:
    return record.levelno != logging.WARNING
