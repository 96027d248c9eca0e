"""What the plots share: colours, legends that fit, labels that keep apart, and files."""

import itertools
import textwrap
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from io import BytesIO

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox

from atomvc.errors import printable

_LABEL_COLUMNS = 56  # So many characters of a name fit across the narrowest plot.
_POINT_LABEL_COLUMNS = 32
_STEP_POINTS, _MOST_STEPS = 6, 60  # A label moves away from its mark in such steps.
_MARK_PIXELS = 10
_DIRECTIONS = (1, 1), (1, -1), (-1, 1), (-1, -1), (0, 1), (0, -1), (1, 0), (-1, 0)


def colour(index: int) -> tuple[float, float, float, float]:
    """Matplotlib's usual ten, and then a paler one of each."""
    pale, hue = divmod(index, 10)
    return colormaps["tab20"](2 * hue + pale % 2)


def add_legend(figure: Figure, lines: Mapping[str, Line2D], most_columns: int) -> None:
    """Under the plots, in as many columns as fit. The figure grows by the legend's height."""
    labels = [textwrap.fill(printable(name), _LABEL_COLUMNS) for name in lines]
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


def label_points(axes: Axes, labels: Sequence[tuple[str, tuple[float, float], tuple]]) -> None:
    """Put each name, in its colour, at the nearest free place to its point.

    Call this last, as it fixes the layout. A label that has to move away gets a line to its point.
    """
    with _any_script():
        figure = axes.get_figure(root=True)
        assert figure is not None
        figure.draw_without_rendering()
        figure.set_layout_engine("none")
        marks = (axes.transData.transform(point) - _MARK_PIXELS / 2 for _, point, _ in labels)
        taken = [Bbox.from_bounds(x, y, _MARK_PIXELS, _MARK_PIXELS) for x, y in marks]
        for name, point, hue in labels:
            text = textwrap.fill(printable(name), _POINT_LABEL_COLUMNS)
            label = axes.annotate(text, point, (0, 0), textcoords="offset points")
            label.set(color=hue, parse_math=False)
            taken.append(_place(label, axes.bbox, taken))
            if max(map(abs, label.xyann)) > _STEP_POINTS:
                line = {"arrowstyle": "-", "color": hue, "linewidth": 0.5}
                axes.annotate("", point, label.xyann, textcoords="offset points", arrowprops=line)


def _place(label: Annotation, frame: Bbox, taken: Sequence[Bbox]) -> Bbox:
    """Move a label outwards until it is within the frame and clear of all that is `taken`."""
    for steps, (across, up) in itertools.product(range(1, _MOST_STEPS), _DIRECTIONS):
        label.xyann = across * steps * _STEP_POINTS, up * steps * _STEP_POINTS
        label.set(ha=("center", "left", "right")[across], va=("center", "bottom", "top")[up])
        box = label.get_window_extent().padded(1)
        if frame.contains(*box.min) and frame.contains(*box.max) and not box.count_overlaps(taken):
            break
    return box


def rendered(figure: Figure, file_format: str, dots_per_inch: int) -> bytes:
    """The bytes of a PNG, SVG or PDF file."""
    picture = BytesIO()
    with _any_script():
        figure.savefig(picture, format=file_format, dpi=dots_per_inch)
    return picture.getvalue()


@contextmanager
def _any_script() -> Iterator[None]:
    """A name in another script may lack glyphs."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield
