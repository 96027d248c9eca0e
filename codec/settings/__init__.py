"""Everything that a user can set. The defaults are the `medium` preset's."""

from collections.abc import Container, Mapping
from dataclasses import dataclass, field, replace
from operator import attrgetter
from os import PathLike
from typing import Any, Literal

from atomvc.errors import SettingsError
from atomvc.plugins.registry import MATCHERS, RESIDUAL_CODERS, SEARCHES, Plugin, Registry
from atomvc.settings.loading import apply, read_config, read_preset, validate
from atomvc.settings.values import shown

_LEAST_KBPS = 0.001
KBPS_RANGE = _LEAST_KBPS, 1_000_000
_ANY_SIZE = range(1, 1025)
_TARGETS = "kbps", "qp", "bytes"  # Exactly one of these says how large the stream is to be.

# Where a key has one of these values, the other key must have one of those.
_REQUIREMENTS: tuple[tuple[str, Container[Any], str, tuple[str, ...]], ...] = (
    ("pursuit.vq_eigenfunctions", _ANY_SIZE, "pursuit.matcher", ("two-stage-vq",)),
    ("pursuit.vq_coefficients", _ANY_SIZE, "pursuit.matcher", ("two-stage-vq",)),
    ("intra.klt_order", ("plain",), "intra.modes", ("h264",)),
    ("intra.klt_order", ("plain",), "intra.transform", ("klt",)),
)

CodedSize = Literal["auto", "full", "three-quarters", "half"]


def _within(low: float, high: float, default: Any) -> Any:
    return field(default=default, metadata={"range": (low, high)})


def _named_in(registry: Registry, default: str) -> Any:
    return field(default=default, metadata={"registry": registry})


@dataclass(frozen=True)
class PlanSettings:
    group: int = _within(1, 32, 32)
    lookahead: int = _within(1, 1000, 128)
    rehearsal: int = _within(0, 6, 0)
    light_layers: int = _within(0, 6, 3)
    importance: float = _within(0, 1.5, 0.9)
    temporal_filter: int = _within(0, 8, 5)
    scene_cuts: bool = True
    equal_bits: bool = False
    chroma_qp_offset: int = _within(-12, 12, -1)
    coded_size: CodedSize = field(default="auto", kw_only=True)


@dataclass(frozen=True)
class MotionSettings:
    block_tree: bool = True
    fine_vectors: bool = True
    pairs: bool = True
    flow_reference: bool = True
    warps: bool = True
    references: int = _within(1, 5, 5)
    passes: int = _within(1, 8, 2)
    effort: int = _within(0, 3, 1)
    lighting: bool = field(default=True, kw_only=True)


@dataclass(frozen=True)
class ResidualSettings:
    coder: str = _named_in(RESIDUAL_CODERS, "pursuit")
    trellis: bool = True
    patches: int = _within(0, 16, 0)
    rounds: int = _within(1, 4, 1)


@dataclass(frozen=True)
class PursuitSettings:
    search: str = _named_in(SEARCHES, "scouted")
    matcher: str = _named_in(MATCHERS, "direct")
    dictionary: str = "learned"
    entropy: Literal["context", "bitplane"] = "context"
    breadth: int = _within(8, 128, 96)
    refits: int = _within(1, 16, 3)
    eta: float = _within(0, 1, 0.5)
    candidates: int = _within(1, 10_000, 400)
    persistent: bool = True
    vq_eigenfunctions: int | None = _within(1, 400, None)
    vq_coefficients: int | None = _within(1, 1024, None)
    vq_finalists: int = _within(0, 256, 16)
    as_published: bool = field(default=False, kw_only=True)
    attach: bool = field(default=True, kw_only=True)


@dataclass(frozen=True)
class IntraSettings:
    coder: Literal["transform", "btc"] = "transform"
    transform: Literal["klt", "dct"] = "klt"
    modes: Literal["directional", "h264"] = "directional"
    klt_order: Literal["ofm", "plain"] = "ofm"
    finalists: int = _within(1, 16, 6)
    btc_levels: int = _within(2, 8, 4)
    btc_iterations: int = _within(0, 32, 2)
    btc_method: Literal["multilevel", "moment", "ambtc", "optimum"] = "multilevel"


@dataclass(frozen=True)
class ShapeSettings:
    enabled: bool = False
    boundary: Literal["pursuit", "padding", "residual"] = "pursuit"
    matcher: Literal["partial-distance", "direct"] = "partial-distance"


@dataclass(frozen=True)
class Settings:
    """How to encode. docs/settings.md describes each key."""

    kbps: float | None = _within(*KBPS_RANGE, None)
    qp: float | None = _within(0, 63, None)
    low_delay: bool = False
    buffer: float | None = _within(0.001, 3600, None)
    keyint: int = _within(1, 1_000_000, 600)
    scalable: bool = False
    base_share: float = _within(0.05, 1, 0.5)
    loop_filter: Literal["off", "light", "full", "mirrored", "large"] = "full"
    plan: PlanSettings = PlanSettings()
    motion: MotionSettings = MotionSettings()
    residual: ResidualSettings = ResidualSettings()
    pursuit: PursuitSettings = PursuitSettings()
    intra: IntraSettings = IntraSettings()
    shape: ShapeSettings = ShapeSettings()
    bytes: int | None = _within(1, 10**12, None)
    tune: Literal["balanced", "psnr"] = "balanced"
    audio: float | None = field(default=None, kw_only=True, metadata={"range": (6, 128)})
    max_kbps: float | None = field(default=None, kw_only=True, metadata={"range": KBPS_RANGE})

    def __post_init__(self) -> None:
        validate(self)

    @property
    def highest_kbps(self) -> float | None:
        """The rate or the cap, whichever there is."""
        return self.kbps or self.max_kbps

    def at_rate(self, kbps: float) -> "Settings":
        """With another rate, or another cap if they have one."""
        return replace(self, kbps=kbps) if self.max_kbps is None else replace(self, max_kbps=kbps)

    @classmethod
    def load(
        cls,
        preset: str = "medium",
        config: str | PathLike[str] | None = None,
        overrides: Mapping[str, Any] | None = None,
    ) -> "Settings":
        """A preset, then a config file's values, then `overrides` by dotted key."""
        settings = apply(cls(), read_preset(preset))
        if not isinstance(overrides, Mapping | None):
            raise SettingsError(
                f'overrides must be a dict such as {{"kbps": 24}}, not {shown(overrides)}'
            )
        from_file = {} if config is None or str(config) == "" else read_config(config)
        for values in from_file, overrides or {}:
            # Naming a rate, a quality or a size replaces whichever was named before.
            cleared = dict.fromkeys(_TARGETS) if values.keys() & _TARGETS else {}
            if values.get("kbps") or values.get("bytes"):  # A cap goes only with a quality.
                cleared["max_kbps"] = None
            settings = apply(settings, {**cleared, **values})
        return settings

    def check_complete(self) -> None:
        """Raise SettingsError unless these settings can encode."""
        if sum(getattr(self, key) is not None for key in _TARGETS) != 1:
            raise SettingsError("give exactly one of --kbps and --qp, or else --bytes")
        if self.bytes and (self.scalable or self.buffer):
            option = "--scalable" if self.scalable else "--buffer"
            raise SettingsError(f"{option} cannot go with --bytes: give --kbps in its place")
        if self.plan.coded_size not in ("auto", "full") and (self.scalable or self.shape.enabled):
            option = "--scalable" if self.scalable else "--mask"
            raise SettingsError(f"{option} cannot go with plan.coded_size = {self.plan.coded_size}")
        if self.max_kbps and self.qp is None:
            raise SettingsError("--max-kbps caps a quality: give --qp with it, or --kbps alone")
        if self.max_kbps and self.scalable:
            raise SettingsError("--scalable cannot go with --max-kbps: give --kbps in its place")
        if self.buffer is not None and self.highest_kbps is None:
            raise SettingsError(
                "--buffer is measured at a rate: give --kbps in place of --qp, or add --max-kbps"
            )
        if self.audio and self.highest_kbps and self.highest_kbps - self.audio < _LEAST_KBPS:
            option = "--max-kbps" if self.max_kbps else "--kbps"
            raise SettingsError(
                f"--audio {self.audio:g} leaves nothing for the video: "
                f"{option} {self.highest_kbps:g} is the rate of both"
            )
        if self.pursuit.search == "scouted" and self.pursuit.matcher != "direct":
            raise SettingsError(
                f"pursuit.matcher = {self.pursuit.matcher} cannot go with pursuit.search = "
                "scouted: set pursuit.search to another, such as multi-block"
            )
        for plugin in outside_plugins(self):
            plugin.load()
        for key, values, other, needed in _REQUIREMENTS:
            value, found = attrgetter(key, other)(self)
            if value in values and found not in needed:
                raise SettingsError(
                    f"{key} = {value} cannot go with {other} = {found}: "
                    f"set {other} to {' or '.join(needed)}"
                )


def outside_plugins(settings: Settings) -> list[Plugin]:
    """The plug-ins from other packages that the settings name."""
    named = (
        SEARCHES[settings.pursuit.search],
        MATCHERS[settings.pursuit.matcher],
        RESIDUAL_CODERS[settings.residual.coder],
    )
    return [plugin for plugin in named if plugin.outside]
