"""The results as PNG pictures: the curves, bits against time, and one frame side by side."""

import math
import textwrap
import warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from io import BytesIO

from matplotlib import colormaps
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from atomvc.errors import printable
from atomvc.metrics import psnr
from atomvc.tools.bench.clip import Clip
from atomvc.tools.bench.job import Outcome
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
LABEL_COLUMNS = 56  # So many characters of a name fit across one panel.
MIN_TILE_PIXELS = 340  # small pictures are enlarged by a whole factor, to leave room for a caption
CAPTION_PIXELS, GAP_PIXELS = 44, 8
ENTRANT_STYLE = {"linewidth": 2.2, "marker": "o", "markersize": 5, "zorder": 3}
PEER_STYLE = {"linewidth": 1.1, "marker": ".", "linestyle": "--"}


def plot_curves(results: Results, encoders: Collection[str]) -> bytes:
    rows, columns = _grid(len(results))
    size = columns * PANEL_INCHES[0], rows * PANEL_INCHES[1]
    figure = Figure(size, DOTS_PER_INCH, layout="constrained")
    names = list(dict.fromkeys(name for curves in results.values() for name in curves))
    lines = {}
    for index, (clip, curves) in enumerate(results.items(), 1):
        axes = figure.add_subplot(rows, columns, index)
        for name, curve in curves.items():
            rates, qualities = zip(*((point.kbps, point.yuv) for point in curve), strict=True)
            (lines[name],) = axes.semilogx(rates, qualities, color=_colour(names.index(name)))
            lines[name].set(**(ENTRANT_STYLE if name in encoders else PEER_STYLE))
        axes.set_title(clip, parse_math=False)
        axes.set(xlabel="kbit/s", ylabel="PSNR in dB, (6Y + U + V) / 8")
        _label_plainly(axes.xaxis)
        axes.grid(alpha=0.3)
    _add_legend(figure, lines, 3 * columns)
    return _png(figure)


def plot_trade_off(
    results: Results, encoders: Collection[str], versions: Mapping[str, str]
) -> bytes:
    """Bits against encoding time. A line joins the presets of one version of one encoder."""
    clips = list(results.values())
    names, measures = common_names(clips), taken_measures(clips)
    bits = {name: mean_bd_rate(clips, names[0], name, measures) for name in names[1:]}
    unknown = [name for name, percent in bits.items() if math.isnan(percent)]
    families: dict[str, list[tuple[float, float, str]]] = {}
    for name in (name for name in names if name not in unknown):
        milliseconds = 1000 / frames_a_second(clips, name, "encode_seconds")
        families.setdefault(versions[name], []).append((milliseconds, bits.get(name, 0.0), name))
    figure = Figure(TRADE_OFF_INCHES, DOTS_PER_INCH, layout="constrained")
    axes, lines = figure.add_subplot(), {}
    for index, (version, points) in enumerate(families.items()):
        times, percents, presets = zip(*sorted(points), strict=True)
        style = ENTRANT_STYLE if presets[0] in encoders else PEER_STYLE | {"markersize": 9}
        (lines[version],) = axes.semilogx(times, percents, color=_colour(index), label=version)
        lines[version].set(**style)
        for time, percent, name in points:
            text = axes.annotate(name, (time, percent), (5, 5), textcoords="offset points")
            text.set(color=_colour(index), parse_math=False)
    axes.set_xlabel("Encoding time: CPU milliseconds a frame, on one thread")
    axes.set_ylabel(f"Bits at equal quality, in % more than {names[0]}", parse_math=False)
    title = f"Mean BD-rate on {', '.join(measures)}; lower and further left is better"
    if unknown:
        title += f"\nLeft out, as their curves hardly overlap {names[0]}'s: {', '.join(unknown)}"
    axes.set_title(title, parse_math=False, wrap=True)
    axes.margins(0.12, 0.08)
    _label_plainly(axes.xaxis)
    axes.grid(alpha=0.3)
    _add_legend(figure, lines, 2)
    return _png(figure)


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
    return _png(figure)


def _add_legend(figure: Figure, lines: Mapping[str, Line2D], most_columns: int) -> None:
    """Under the plots, in as many columns as fit. The figure grows by the legend's height."""
    labels = [textwrap.fill(printable(name), LABEL_COLUMNS) for name in lines]
    for columns in range(most_columns, 0, -1):
        legend = figure.legend(
            lines.values(), labels, loc="outside lower center", ncols=columns, frameon=False
        )
        for text in legend.get_texts():
            text.set_parse_math(False)
        with _any_script():
            width, height = (side / figure.dpi for side in legend.get_window_extent().size)
        if width <= figure.get_figwidth() or columns == 1:
            break
        legend.remove()
    figure.set_size_inches(max(figure.get_figwidth(), width), figure.get_figheight() + height)


def _label_plainly(axis: Axis) -> None:
    """A logarithmic axis reads 10, 20, 50, in place of powers of ten."""
    axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(NullFormatter())


def _colour(index: int) -> tuple[float, float, float, float]:
    """Matplotlib's usual ten, and then a paler one of each."""
    pale, hue = divmod(index, 10)
    return colormaps["tab20"](2 * hue + pale % 2)


def _grid(count: int) -> tuple[int, int]:
    rows = math.ceil(count / MAX_COLUMNS)
    return rows, math.ceil(count / rows)


@contextmanager
def _any_script() -> Iterator[None]:
    """A name in another script may lack glyphs."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def _png(figure: Figure) -> bytes:
    picture = BytesIO()
    with _any_script():
        figure.savefig(picture, format="png", dpi=DOTS_PER_INCH)
    return picture.getvalue()
