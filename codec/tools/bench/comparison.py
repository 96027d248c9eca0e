"""A whole comparison: clips in, a folder of results out."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from atomvc.errors import SettingsError
from atomvc.tools.bench.clip import Clip
from atomvc.tools.bench.figures import draw_side_by_side, plot_curves, plot_trade_off
from atomvc.tools.bench.job import MEASURES
from atomvc.tools.bench.report import Tables, format_csv, tabulate
from atomvc.tools.bench.runner import Curves, Runner, middle_rate
from atomvc.tools.bench.summary import Results, taken_measures
from atomvc.video import OutputFile

SAVED_NAME = "saved"


@dataclass(frozen=True)
class Presentation:
    """The measures that the results are judged by, the first above all, and the plots' format."""

    measures: Sequence[str] = MEASURES
    plot_format: str = "png"

    @property
    def file_names(self) -> list[str]:
        plots = [f"{name}.{self.plot_format}" for name in ("curves", "bits_and_time")]
        return ["table.txt", "table.md", "table.csv", "curves.csv", *plots]

    def files(self, results: Results, encoders: Sequence[str], tables: Tables) -> dict[str, bytes]:
        first, *_ = taken_measures(list(results.values()), self.measures)
        contents = [
            f"{tables.as_text()}\n".encode(),
            f"{tables.as_markdown()}\n".encode(),
            tables.as_csv(),
            format_csv(results, tables.versions),
            plot_curves(results, encoders, first, self.plot_format),
            plot_trade_off(results, encoders, tables.versions, self.measures, self.plot_format),
        ]
        return dict(zip(self.file_names, contents, strict=True))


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


def output_paths(folder: Path, clip_names: Iterable[str], presentation: Presentation) -> list[Path]:
    summaries = [folder / name for name in presentation.file_names]
    return summaries + [_picture_path(folder, name) for name in clip_names]


def compare(
    clips: Iterable[Clip],
    runner: Runner,
    encoders: Sequence[str],
    folder: Path,
    side_by_side: SideBySide | None,
    presentation: Presentation,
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
    tables = tabulate(results, encoders, versions, presentation.measures)
    for name, data in presentation.files(results, encoders, tables).items():
        _write(folder / name, data)
    return tables.as_text()


def _picture_path(folder: Path, clip_name: str) -> Path:
    plain_name = re.sub(r"[/\\:%]", "_", clip_name)
    return folder / f"frame_{plain_name}.png"


def _write(path: Path, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with OutputFile(path) as file:
        file.write(data)
