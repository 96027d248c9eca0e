"""The results as PNG pictures: the curves, and one frame from every encoder side by side."""

import math
import warnings
from collections.abc import Collection, Mapping
from io import BytesIO

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from atomvc.metrics import psnr
from atomvc.tools.bench.clip import Clip
from atomvc.tools.bench.job import Outcome
from atomvc.tools.bench.report import Results

DOTS_PER_INCH = 100
MAX_COLUMNS = 4
PANEL_INCHES = 6.0, 4.4
LEGEND_INCHES = 0.7
MIN_TILE_PIXELS = 340  # small pictures are enlarged by a whole factor, to leave room for a caption
CAPTION_PIXELS, GAP_PIXELS = 44, 8
ENTRANT_STYLE = {"linewidth": 2.2, "marker": "o", "markersize": 5, "zorder": 3}
PEER_STYLE = {"linewidth": 1.1, "marker": ".", "linestyle": "--"}


def plot_curves(results: Results, encoders: Collection[str]) -> bytes:
    rows, columns = _grid(len(results))
    size = columns * PANEL_INCHES[0], rows * PANEL_INCHES[1] + LEGEND_INCHES
    figure = Figure(size, DOTS_PER_INCH, layout="constrained")
    names = list(dict.fromkeys(name for curves in results.values() for name in curves))
    lines = {}
    for index, (clip, curves) in enumerate(results.items(), 1):
        axes = figure.add_subplot(rows, columns, index)
        for name, curve in curves.items():
            rates, qualities = zip(*((point.kbps, point.yuv) for point in curve), strict=True)
            (lines[name],) = axes.semilogx(rates, qualities, color=f"C{names.index(name)}")
            lines[name].set(**(ENTRANT_STYLE if name in encoders else PEER_STYLE))
        axes.set_title(clip, parse_math=False)
        axes.set(xlabel="kbit/s", ylabel="PSNR in dB, (6Y + U + V) / 8")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.grid(alpha=0.3)
    legend = figure.legend(
        lines.values(), lines, loc="outside lower center", ncols=3 * columns, frameon=False
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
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


def _grid(count: int) -> tuple[int, int]:
    rows = math.ceil(count / MAX_COLUMNS)
    return rows, math.ceil(count / rows)


def _png(figure: Figure) -> bytes:
    picture = BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # from a name in another script
        figure.savefig(picture, format="png", dpi=DOTS_PER_INCH)
    return picture.getvalue()
