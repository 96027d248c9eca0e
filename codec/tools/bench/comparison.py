"""A whole comparison: clips in, a folder of results out."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from atomvc.errors import SettingsError
from atomvc.tools.bench.clip import Clip
from atomvc.tools.bench.figures import draw_side_by_side, plot_curves, plot_trade_off
from atomvc.tools.bench.report import format_csv, format_tables
from atomvc.tools.bench.runner import Curves, Runner, middle_rate
from atomvc.video import OutputFile

TABLE_NAME, CSV_NAME, PLOT_NAME, SAVED_NAME = "table.txt", "curves.csv", "curves.png", "saved"
TRADE_OFF_NAME = "bits_and_time.png"


@dataclass(frozen=True)
class SideBySide:
    """Which frame to show, and at what rate. None is the middle of the clip, or of the curve."""

    frame: int | None = None
    kbps: float | None = None

    def frame_of(self, clip: Clip) -> int:
        if self.frame is None:
            return len(clip.frames) // 2
        if self.frame >= len(clip.frames):
            last = len(clip.frames) - 1
            raise SettingsError(f"{clip.name} has no frame {self.frame} to show: it ends at {last}")
        return self.frame


def output_paths(folder: Path, clip_names: Iterable[str]) -> list[Path]:
    summaries = [folder / name for name in (TABLE_NAME, CSV_NAME, PLOT_NAME, TRADE_OFF_NAME)]
    return summaries + [_picture_path(folder, name) for name in clip_names]


def compare(
    clips: Iterable[Clip],
    runner: Runner,
    encoders: Sequence[str],
    folder: Path,
    side_by_side: SideBySide | None,
) -> str:
    """Measure the clips one after another, write the results to `folder`, and return the table."""
    results: dict[str, Curves] = {}
    for clip in clips:
        frame = side_by_side.frame_of(clip) if side_by_side else 0
        results[clip.name] = curves = runner.curves(clip)
        if side_by_side:
            kbps = side_by_side.kbps or middle_rate(curves)
            picture = draw_side_by_side(clip, frame, runner.pictures(clip, curves, kbps, frame))
            _write(_picture_path(folder, clip.name), picture)
    versions = {contender.name: contender.version for contender in runner.contenders}
    table = format_tables(results, encoders, versions)
    _write(folder / TABLE_NAME, f"{table}\n".encode())
    _write(folder / CSV_NAME, format_csv(results, versions))
    _write(folder / PLOT_NAME, plot_curves(results, encoders))
    _write(folder / TRADE_OFF_NAME, plot_trade_off(results, encoders, versions))
    return table


def _picture_path(folder: Path, clip_name: str) -> Path:
    plain_name = re.sub(r"[/\\:%]", "_", clip_name)
    return folder / f"frame_{plain_name}.png"


def _write(path: Path, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with OutputFile(path) as file:
        file.write(data)
