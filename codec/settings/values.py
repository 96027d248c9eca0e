"""One setting's value, parsed and checked by its annotation and its range."""

import math
import os
import re
import reprlib
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from numbers import Integral, Real
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

from atomvc.errors import SettingsError
from atomvc.plugins.registry import Registry

NO_LIMITS = (-math.inf, math.inf)
TRUTH_WORDS = {
    **dict.fromkeys(("true", "yes", "on", "1"), True),
    **dict.fromkeys(("false", "no", "off", "0"), False),
}
TYPE_NAMES = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text",
    NoneType: "none",
}
_MULTIPLES = {"k": 1000, "m": 1_000_000}
_SHORT_COUNT = re.compile(r"(?P<number>\d+(\.\d+)?)(?P<suffix>[km])")  # such as 12k or 1.5M


@dataclass(frozen=True)
class Setting:
    """`limits` are the least and the greatest number allowed; a `registry` has the names."""

    key: str
    annotation: Any
    limits: tuple[float, float]
    registry: Registry | None = None

    def parse(self, value: object) -> Any:
        """Like `check`, but text may also spell the value, as it does after `--set`."""
        if isinstance(value, os.PathLike):
            value = os.fspath(value)
        if isinstance(value, str):
            value = value.strip().lower() if self.registry else value
            for kind in sorted(self._kinds, key=lambda kind: kind is str):  # any text is a str
                with suppress(ValueError, KeyError, OverflowError):
                    return self._as_kind(kind, _from_text(kind, value))
        return self.check(value)

    def check(self, value: object) -> Any:
        """The value as a plain Python one of the setting's type, or SettingsError."""
        for kind in self._kinds:
            with suppress(ValueError, OverflowError):
                return self._as_kind(kind, value)
        choices = ", or ".join(map(self._describe, self._kinds))
        raise SettingsError(f"{self.key} cannot be {shown(value)}: it must be {choices}")

    @cached_property
    def _kinds(self) -> tuple[Any, ...]:
        is_union = get_origin(self.annotation) in (Union, UnionType)
        return get_args(self.annotation) if is_union else (self.annotation,)

    def _as_kind(self, kind: Any, value: Any) -> Any:
        if get_origin(kind) is Literal:
            if any(type(value) is type(choice) and value == choice for choice in get_args(kind)):
                return value
        elif kind in (int, float):
            low, high = self.limits
            is_number = isinstance(value, Integral if kind is int else Real)
            is_number = is_number and not isinstance(value, bool)
            if is_number and math.isfinite(value) and low <= value <= high:
                return kind(value)
        elif isinstance(value, kind) and (not self.registry or self.registry.find(value)):
            return value
        raise ValueError(value)

    def _describe(self, kind: Any) -> str:
        if self.registry:
            return "one of " + ", ".join(self.registry.names())
        if get_origin(kind) is Literal:
            return "one of " + ", ".join(map(str, get_args(kind)))
        low, high = self.limits
        if kind in (int, float) and high < math.inf:
            return f"{TYPE_NAMES[kind]} from {low:.10g} to {high:.10g}"
        if kind in (int, float) and low > -math.inf:
            return f"{TYPE_NAMES[kind]} of at least {low:.10g}"
        return TYPE_NAMES.get(kind, f"a {kind.__name__}")


def shown(value: object) -> str:
    """A value for a message: on one line, and short."""
    return " ".join(reprlib.repr(value).split())


def _from_text(kind: Any, text: str) -> Any:
    word = text.strip().lower()
    if get_origin(kind) is Literal:
        return {str(choice).lower(): choice for choice in get_args(kind)}[word]
    if kind is bool:
        return TRUTH_WORDS[word]
    if kind is NoneType:
        return {"none": None}[word]
    if kind is int and (short := _SHORT_COUNT.fullmatch(word)):
        return int(Fraction(short["number"]) * _MULTIPLES[short["suffix"]])
    return kind(word) if kind in (int, float) else text
