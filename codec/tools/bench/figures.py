"""The results as pictures: the curves, bits against time, and one frame side by side."""

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator, StrMethodFormatter

from atomvc.metrics import psnr
from atomvc.metrics.drawing import add_legend, colour, label_points, rendered
from atomvc.tools.bench.clip import Clip
from atomvc.tools.bench.job import MEASURE_TITLES, MEASURES, Outcome
from atomvc.tools.bench.summary import (
    Results,
    common_names,
    frames_a_second,
    mean_bd_rate,
    taken_measures,
)

DOTS_PER_INCH = 100
MAX_COLUMNS = 4
PANEL_INCHES = 6.0, 4.4
TRADE_OFF_INCHES = 9.0, 6.0
RATE_MARGIN, QUALITY_MARGIN, LEAST_QUALITY_MARGIN = 1.15, 0.06, 0.05
MIN_TILE_PIXELS = 340  # small pictures are enlarged by a whole factor, to leave room for a caption
CAPTION_PIXELS, GAP_PIXELS = 44, 8
ENTRANT_STYLE = {"linewidth": 2.2, "marker": "o", "markersize": 5, "zorder": 3}
PEER_STYLE = {"linewidth": 1.1, "marker": ".", "linestyle": "--"}


def plot_curves(
    results: Results, encoders: Collection[str], measure: str = "yuv", file_format: str = "png"
) -> bytes:
    """A panel for each clip. Its axes fit the curves of `encoders`, as the peers' run far wider."""
    rows, columns = _grid(len(results))
    size = columns * PANEL_INCHES[0], rows * PANEL_INCHES[1]
    figure = Figure(size, DOTS_PER_INCH, layout="constrained")
    names = list(dict.fromkeys(name for curves in results.values() for name in curves))
    lines = {}
    for index, (clip, curves) in enumerate(results.items(), 1):
        axes = figure.add_subplot(rows, columns, index)
        points = {n: [(p.kbps, getattr(p, measure)) for p in curve] for n, curve in curves.items()}
        for name, curve in points.items():
            (lines[name],) = axes.semilogx(
                *zip(*curve, strict=True), color=colour(names.index(name))
            )
            lines[name].set(**(ENTRANT_STYLE if name in encoders else PEER_STYLE))
        _fit_axes(axes, [point for name in encoders for point in points.get(name, ())])
        axes.set_title(clip, parse_math=False)
        axes.set(xlabel="kbit/s", ylabel=MEASURE_TITLES[measure])
        _label_plainly(axes)
        axes.grid(alpha=0.3)
    add_legend(figure, lines, 3 * columns)
    return rendered(figure, file_format, DOTS_PER_INCH)


def plot_trade_off(
    results: Results,
    encoders: Collection[str],
    versions: Mapping[str, str],
    chosen: Sequence[str] = MEASURES,
    file_format: str = "png",
) -> bytes:
    """Bits against encoding time. A line joins the presets of one version of one encoder."""
    clips = list(results.values())
    names, measures = common_names(clips), taken_measures(clips, chosen)
    bits = {name: mean_bd_rate(clips, names[0], name, measures) for name in names[1:]}
    unknown = [name for name, percent in bits.items() if math.isnan(percent)]
    families: dict[str, list[tuple[float, float, str]]] = {}
    for name in (name for name in names if name not in unknown):
        milliseconds = 1000 / frames_a_second(clips, name, "encode_seconds")
        families.setdefault(versions[name], []).append((milliseconds, bits.get(name, 0.0), name))
    figure = Figure(TRADE_OFF_INCHES, DOTS_PER_INCH, layout="constrained")
    axes, lines, labels = figure.add_subplot(), {}, []
    for index, (version, points) in enumerate(families.items()):
        times, percents, presets = zip(*sorted(points), strict=True)
        style = ENTRANT_STYLE if presets[0] in encoders else PEER_STYLE | {"markersize": 9}
        (lines[version],) = axes.semilogx(times, percents, color=colour(index), label=version)
        lines[version].set(**style)
        labels += [(name, (time, percent), colour(index)) for time, percent, name in points]
    axes.set_xlabel("Encoding time: CPU milliseconds a frame, on one thread")
    axes.set_ylabel(f"Bits at equal quality, in % more than {names[0]}", parse_math=False)
    title = f"Mean BD-rate on {', '.join(measures)}; lower and further left is better"
    if unknown:
        title += f"\nLeft out, as their curves hardly overlap {names[0]}'s: {', '.join(unknown)}"
    axes.set_title(title, parse_math=False, wrap=True)
    axes.margins(0.12, 0.08)
    _label_plainly(axes)
    axes.grid(alpha=0.3)
    add_legend(figure, lines, 2)
    label_points(axes, labels)
    return rendered(figure, file_format, DOTS_PER_INCH)


def draw_side_by_side(clip: Clip, frame: int, outcomes: Mapping[str, Outcome]) -> bytes:
    """The source, then each encoder's picture with the clip's rate and this frame's luma PSNR."""
    source = clip.frames[frame]
    tiles = [(f"{clip.name}\nsource, frame {frame}", source)]
    for name, outcome in outcomes.items():
        assert outcome.shown is not None
        quality = psnr(source, outcome.shown).mean.y
        tiles.append((f"{name}\n{outcome.point.kbps:.1f} kbps, {quality:.2f} dB", outcome.shown))
    zoom = math.ceil(MIN_TILE_PIXELS / max(source.width, source.height))
    pitch_across = max(zoom * source.width, MIN_TILE_PIXELS) + GAP_PIXELS
    pitch_down = zoom * source.height + CAPTION_PIXELS
    rows, columns = _grid(len(tiles))
    width, height = columns * pitch_across + GAP_PIXELS, rows * pitch_down + GAP_PIXELS
    figure = Figure((width / DOTS_PER_INCH, height / DOTS_PER_INCH), DOTS_PER_INCH)
    for index, (caption, picture) in enumerate(tiles):
        row, column = divmod(index, columns)
        left, top = GAP_PIXELS + column * pitch_across, height - row * pitch_down
        rgb = picture.to_bgr(clip.info)[..., ::-1].repeat(zoom, 0).repeat(zoom, 1)
        figure.figimage(rgb, left, top - pitch_down, origin="upper")
        figure.text(left / width, (top - GAP_PIXELS) / height, caption, va="top", parse_math=False)
    return rendered(figure, "png", DOTS_PER_INCH)


def _fit_axes(axes: Axes, points: Sequence[tuple[float, float]]) -> None:
    """Show the points' rates and a margin, and all of any curve that passes over those rates."""
    if not points:
        return
    rates = [rate for rate, _ in points]
    low, high = min(rates) / RATE_MARGIN, max(rates) * RATE_MARGIN
    qualities = [quality for _, quality in points]
    for line in axes.lines:
        across, up = np.asarray(line.get_xydata()).T
        ends = np.clip([min(rates), max(rates)], across.min(), across.max())
        within = ends[(low <= ends) & (ends <= high)]
        qualities += np.interp(np.log(within), np.log(across), up).tolist()
    margin = max(QUALITY_MARGIN * (max(qualities) - min(qualities)), LEAST_QUALITY_MARGIN)
    axes.set(xlim=(low, high), ylim=(min(qualities) - margin, max(qualities) + margin))


def _label_plainly(axes: Axes) -> None:
    """A logarithmic axis reads 10, 20, 50, in place of powers of ten. A short one has more."""
    low, high = axes.get_xlim()
    is_short = high < 4 * low
    axes.xaxis.set_major_locator(MaxNLocator(6) if is_short else LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.xaxis.set_minor_locator(NullLocator())


def _grid(count: int) -> tuple[int, int]:
    rows = math.ceil(count / MAX_COLUMNS)
    return rows, math.ceil(count / rows)
