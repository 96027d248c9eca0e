"""Running atomvc itself, with one preset and its changes."""

import sys
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from hashlib import sha256
from importlib import metadata
from pathlib import Path
from time import process_time
from typing import Any

from threadpoolctl import threadpool_limits

from atomvc.decoder import decode
from atomvc.encoder import encode
from atomvc.encoder.header import own_dictionary
from atomvc.errors import SettingsError
from atomvc.settings import Settings, outside_plugins
from atomvc.settings.loading import apply
from atomvc.tools.bench.clip import Clip
from atomvc.tools.bench.job import Level, Point, RoundTrip
from atomvc.tools.bench.ladder import Ladder
from atomvc.tools.parallel.fingerprint import codec_fingerprint

NO_LEVEL = {"kbps": None, "qp": None}
WARM_UP_FRAMES, WARM_UP_SIDE = 9, 48  # enough to reach every kind of frame, and so every kernel


@dataclass(frozen=True)
class EncoderUnderTest:
    name: str
    settings: Settings
    ladder: Ladder

    @classmethod
    def load(
        cls, name: str, ladder: Ladder, preset: str, config: str | None, changes: Mapping[str, Any]
    ) -> "EncoderUnderTest":
        if taken := NO_LEVEL.keys() & changes.keys():
            raise SettingsError(f"a curve has several levels: give them with --{taken.pop()}")
        settings = Settings.load(preset, config, changes)
        for level in ladder.all_levels:  # a bad one is refused now, before any work
            apply(settings, _as_settings(level)).check_complete()
        return cls(name, settings, ladder)

    @property
    def version(self) -> str:
        return f"atomvc {metadata.version('atomvc')}"

    @cached_property
    def fingerprint(self) -> str:
        """Covers the codec's own files, and those that settings name: a dictionary, a plug-in."""
        settings = asdict(self.settings) | NO_LEVEL
        digest = sha256(codec_fingerprint().encode())
        for path in (*_named_files(settings), *_plugin_files(self.settings)):
            digest.update(path.read_bytes())
        return f"{settings} {digest.hexdigest()}"

    def levels(self, clip_name: str) -> list[Level]:
        return self.ladder.levels(clip_name)

    def level_near(self, kbps: float, curve: list[Point]) -> Level:
        return Level("kbps", kbps)

    def round_trip(self, clip: Clip, level: Level) -> RoundTrip:
        settings = apply(self.settings, _as_settings(level))
        scrap = clip.opening(WARM_UP_FRAMES).with_size(WARM_UP_SIDE, WARM_UP_SIDE)
        _timed_round_trip(scrap, settings)
        with threadpool_limits(1):
            return _timed_round_trip(clip, settings)


def _timed_round_trip(clip: Clip, settings: Settings) -> RoundTrip:
    start = process_time()
    stream = encode(clip.frames, settings, info=clip.info, threads=1)
    encoded = process_time()
    decoded = list(decode(stream, dictionary=own_dictionary(settings)))
    return RoundTrip(len(stream), decoded, encoded - start, process_time() - encoded)


def _as_settings(level: Level) -> dict[str, float | None]:
    return {**NO_LEVEL, level.control: level.value}


def _named_files(values: Mapping[str, Any]) -> Iterator[Path]:
    for value in values.values():
        if isinstance(value, Mapping):
            yield from _named_files(value)
        elif isinstance(value, str) and Path(value).is_file():
            yield Path(value)


def _plugin_files(settings: Settings) -> Iterator[Path]:
    """All the files of each outside plug-in's package, or else its one module."""
    for plugin in outside_plugins(settings):
        plugin.load()
        package = sys.modules[plugin.package]
        folders = map(Path, getattr(package, "__path__", ()))
        paths = sorted(path for folder in folders for path in folder.rglob("*"))
        for path in paths or [Path(str(package.__file__))]:
            if path.is_file() and "__pycache__" not in path.parts:
                yield path
