"""The public surface, as lines of text: all that a program written against a release may rely on.

`python -m tests.surface > tests/surface/release_N.txt` records a release's. Lines are never taken
from those files.
"""

import dataclasses
import importlib
import inspect
import typing

import numpy as np

import atomvc
from atomvc.cli.main import group
from atomvc.settings import Settings

DOCUMENTED_PATHS = (
    "atomvc.inspection.inspect",
    "atomvc.inspection.FrameReport",
    "atomvc.inspection.StreamReport",
    "atomvc.metrics.psnr",
    "atomvc.segments.encoder.open_encoder",
    "atomvc.video.VideoWriter",
    "atomvc.video.read_video",
    "atomvc.video.write_video",
)


def surface():
    frames = [atomvc.Frame.from_bgr(_ramp())] * 2
    stream = atomvc.encode(frames, Settings.load("fast", overrides={"qp": 40}), threads=1)
    report = importlib.import_module("atomvc.inspection").inspect(stream)
    lines = [
        *_python(),
        *_commands(),
        *_settings("", Settings),
        *_keys("json inspect ", report.to_dict()),
        *_keys("json psnr ", atomvc.psnr(frames, atomvc.decode(stream)).to_dict()),
    ]
    return sorted(set(lines))


def _ramp():
    return np.arange(16 * 16 * 3, dtype=np.uint8).reshape(16, 16, 3)


def _python():
    for path in (*(f"atomvc.{name}" for name in atomvc.__all__), *DOCUMENTED_PATHS):
        module, name = path.rsplit(".", 1)
        thing = getattr(importlib.import_module(module), name)
        yield f"python {path}"
        if isinstance(thing, type) and issubclass(thing, Exception):
            yield from (f"python {path} is a {base.__name__}" for base in thing.__mro__[1:-2])
            continue
        yield from _parameters(path, thing)
        for member, value in inspect.getmembers(thing) if isinstance(thing, type) else ():
            if not member.startswith("_"):
                yield f"python {path}.{member}"
                if inspect.isfunction(value) or inspect.ismethod(value):
                    yield from _parameters(f"{path}.{member}", value)


def _parameters(path, function):
    """A new parameter must have a default, so the count of those without one is a line too."""
    parameters = inspect.signature(function).parameters.values()
    yield f"python {path} needs {sum(each.default is each.empty for each in parameters)} arguments"
    for place, each in enumerate(parameters):
        yield f"python {path} takes {each.name}"
        if each.kind is each.POSITIONAL_OR_KEYWORD:
            yield f"python {path} takes {each.name} in place {place}"


def _commands():
    for name in group.list_commands(None):
        yield f"command {name}"
        for parameter in group.get_command(None, name).params:
            options = [each for each in parameter.opts + parameter.secondary_opts if "-" in each]
            yield from (f"command {name} {option}" for option in options)
            for choice in getattr(parameter.type, "choices", ()):
                yield f"command {name} {parameter.opts[-1]} {choice}"
    for preset in "fast", "medium", "best", "classic":
        Settings.load(preset)
        yield f"preset {preset}"


def _settings(prefix, section):
    for name, kind in typing.get_type_hints(section).items():
        if dataclasses.is_dataclass(kind):
            yield from _settings(f"{name}.", kind)
        else:
            yield f"setting {prefix}{name}"
            if typing.get_origin(kind) is typing.Literal:
                yield from (f"setting {prefix}{name} = {each}" for each in typing.get_args(kind))


def _keys(prefix, value):
    if isinstance(value, list):
        for item in value:
            yield from _keys(prefix, item)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"{prefix}{key}"
            yield from _keys(f"{prefix}{key}.", item)
