"""Settings from presets, config files and `--set`, applied to frozen, nested dataclasses."""

import json
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass, replace
from difflib import get_close_matches
from functools import cache
from importlib import resources
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, get_type_hints

from atomvc.errors import SettingsError
from atomvc.settings.values import NO_LIMITS, Setting, shown

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Section = TypeVar("Section", bound="DataclassInstance")

PRESET_PACKAGE = "atomvc.configs"
MAX_CONFIG_BYTES = 1 << 20  # more than this is another kind of file, given by mistake


def read_text(path: str | PathLike[str]) -> str:
    """A file as any editor saves it: UTF-8 or UTF-16, marked or not, with any line ends."""
    if not isinstance(path, str | PathLike) or "\0" in str(path):
        raise SettingsError(f"config must be the name of a TOML file, not {shown(path)}")
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_CONFIG_BYTES + 1)
    except OSError as error:
        raise SettingsError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > MAX_CONFIG_BYTES:
        raise SettingsError(f"{path} is too large to be a config file")
    try:
        # The encoding is told by its byte order mark, or by where the zeros fall.
        text = data.decode(json.detect_encoding(data))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise SettingsError(f"{path}, line {line}: not Unicode text; save it as UTF-8") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_toml(path: str | PathLike[str]) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise SettingsError(f"{path} is not valid TOML: {error}") from None
    except (RecursionError, ValueError):
        raise SettingsError(f"{path} holds a value too long or too deeply nested") from None


def preset_names() -> list[str]:
    names = (file.name for file in resources.files(PRESET_PACKAGE).iterdir())
    return sorted(name.removesuffix(".toml") for name in names if name.endswith(".toml"))


def read_preset(name: str) -> dict[str, Any]:
    if not isinstance(name, str) or name not in preset_names():
        raise SettingsError(
            f"unknown preset {shown(name)}: choose from {', '.join(preset_names())}"
        )
    with resources.as_file(resources.files(PRESET_PACKAGE) / f"{name}.toml") as path:
        return read_config(path)


def read_config(path: str | PathLike[str]) -> dict[str, Any]:
    """A file's values, over those of the preset that it names as its `base`."""
    values = read_toml(path)
    if "base" not in values:
        return values
    base = values.pop("base")
    if base not in preset_names():
        raise SettingsError(
            f"{path}: its base {shown(base)} is no preset: choose from {', '.join(preset_names())}"
        )
    return _merged(read_preset(base), values)


def apply(instance: Section, values: Mapping[str, Any]) -> Section:
    """A copy of `instance` changed by nested or dotted keys. Text is parsed as the field's type."""
    return _apply(instance, dict(_flattened(values)), prefix="")


def validate(instance: "DataclassInstance", prefix: str = "") -> None:
    """Check the types and ranges of a directly built instance and of its sections."""
    for name, setting in _settings_of(type(instance), prefix).items():
        value = setting.check(getattr(instance, name))
        if is_dataclass(setting.annotation):
            validate(value, f"{setting.key}.")


def _apply(instance: Section, values: dict[str, Any], prefix: str) -> Section:
    settings = _settings_of(type(instance), prefix)
    changes: dict[str, Any] = {}
    sections: dict[str, dict[str, Any]] = {}
    for key, value in values.items():
        name, dot, rest = key.partition(".")
        if name not in settings or (dot and not is_dataclass(settings[name].annotation)):
            raise _unknown_key(prefix + key, type(instance), prefix)
        setting = settings[name]
        if dot:
            sections.setdefault(name, {})[rest] = value
        elif is_dataclass(setting.annotation) and not is_dataclass(value):
            keys = ", ".join(_all_keys(setting.annotation, f"{setting.key}."))
            raise SettingsError(f"{setting.key} is a section: set one of {keys}")
        else:
            changes[name] = setting.parse(value)
    for name, inner in sections.items():
        section = changes.get(name, getattr(instance, name))
        changes[name] = _apply(section, inner, f"{prefix}{name}.")
    return replace(instance, **changes)


@cache
def _settings_of(section: Any, prefix: str) -> dict[str, Setting]:
    hints = get_type_hints(section)
    return {
        field.name: Setting(
            prefix + field.name,
            hints[field.name],
            field.metadata.get("range", NO_LIMITS),
            field.metadata.get("registry"),
        )
        for field in fields(section)
        if field.init
    }


def _all_keys(section: Any, prefix: str) -> Iterator[str]:
    for setting in _settings_of(section, prefix).values():
        if is_dataclass(setting.annotation):
            yield from _all_keys(setting.annotation, f"{setting.key}.")
        else:
            yield setting.key


def _unknown_key(key: str, section: Any, prefix: str) -> SettingsError:
    known = list(_all_keys(section, prefix))
    alike = [other for other in known if other.endswith(f".{key}")] or get_close_matches(key, known)
    hint = f" (did you mean {alike[0]}?)" if alike else ""
    choices = ", ".join(
        f"{setting.key}.*" if is_dataclass(setting.annotation) else setting.key
        for setting in _settings_of(section, prefix).values()
    )
    return SettingsError(f"unknown setting {key!r}{hint}: choose from {choices}")


def _flattened(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in values.items():
        key = prefix + str(name).strip().replace("-", "_")
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{key}.")
        else:
            yield key, value


def _merged(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    merged = base | changes
    for key, value in changes.items():
        if isinstance(value, dict) and isinstance(base.get(key), dict):
            merged[key] = _merged(base[key], value)
    return merged
