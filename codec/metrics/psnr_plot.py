"""A chart of PSNR per frame, over the type and size of each frame when those are known."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from atomvc.errors import SettingsError, printable
from atomvc.metrics.drawing import add_legend, colour, rendered
from atomvc.metrics.peak_snr import PsnrReport

PLOT_FORMATS = "png", "svg", "pdf"
MARKED_FRAMES = 60  # more markers than this would hide the lines

_DOTS_PER_INCH = 120
_PLANE_COLOURS = {"Y": "black", "U": "tab:blue", "V": "tab:red"}


def plot_format(path: str) -> str:
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in PLOT_FORMATS:
        raise SettingsError(f"cannot draw {path}: the name must end in .png, .svg or .pdf")
    return suffix


def draw_psnr(
    report: PsnrReport, title: str, file_format: str, coded: Sequence[tuple[str, int]] = ()
) -> bytes:
    """The bytes of a picture file. `coded` gives each frame's type and bits."""
    figure, panels = _new_figure(title, has_sizes=bool(coded))
    _draw_decibels(panels[0], report)
    if coded:
        _draw_sizes(panels[1], coded)
    return rendered(figure, file_format, _DOTS_PER_INCH)


def draw_several(
    reports: Mapping[str, PsnrReport],
    title: str,
    file_format: str,
    coded: Mapping[str, Sequence[tuple[str, int]]],
) -> bytes:
    """Each video's luma PSNR, over the bits of those that are streams."""
    figure, panels = _new_figure(title, has_sizes=any(coded.values()))
    lines = {}
    for index, (name, report) in enumerate(reports.items()):
        style: dict[str, Any] = {"color": colour(index), "linewidth": 1.2}
        style["marker"] = "." if len(report.frames) <= MARKED_FRAMES else None
        label = f"{name}, mean {report.mean.y:.2f} dB"
        (lines[label],) = panels[0].plot([frame.y for frame in report.frames], **style)
        if coded[name]:
            panels[1].semilogy([bits for _, bits in coded[name]], **style)
    for panel, label in zip(panels, ("luma PSNR (dB)", "bits"), strict=False):
        panel.set_ylabel(label)
        panel.grid(alpha=0.3)
    add_legend(figure, lines, most_columns=3)
    return rendered(figure, file_format, _DOTS_PER_INCH)


def _new_figure(title: str, has_sizes: bool) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(9, 6 if has_sizes else 4.5), layout="constrained")
    heights = [2, 1] if has_sizes else [1]
    panels = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    panels[0].set_title(printable(title), parse_math=False, wrap=False)
    panels[-1].set_xlabel("frame")
    panels[-1].xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return figure, list(panels)


def _draw_decibels(panel: Axes, report: PsnrReport) -> None:
    marker = "." if len(report.frames) <= MARKED_FRAMES else None
    for index, (plane, hue) in enumerate(_PLANE_COLOURS.items()):
        decibels = [frame[index] for frame in report.frames]
        label = f"{plane}, mean {report.mean[index]:.2f} dB"
        panel.plot(decibels, color=hue, marker=marker, linewidth=1.2, label=label)
    panel.set_ylabel("PSNR (dB)")
    panel.grid(alpha=0.3)
    panel.legend(loc="upper left", bbox_to_anchor=(1, 1))


def _draw_sizes(panel: Axes, coded: Sequence[tuple[str, int]]) -> None:
    for frame_type in sorted({frame_type for frame_type, _ in coded}):
        heights = [bits if kind == frame_type else 0 for kind, bits in coded]
        edges = [index - 0.5 for index in range(len(coded) + 1)]
        panel.stairs(heights, edges, fill=True, label=f"{frame_type} frames")
    panel.set_ylabel("bits")
    panel.grid(alpha=0.3)
    panel.legend(loc="upper left", bbox_to_anchor=(1, 1))
