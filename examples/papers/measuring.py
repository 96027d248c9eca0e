"""What the papers' scripts share: timed encodes, tables, plots and a command line."""

import argparse
import math
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.interpolate import PchipInterpolator
from threadpoolctl import threadpool_limits

import atomvc

BUNDLED_CLIP = Path(__file__).resolve().parents[2] / "sequences" / "bunny_qcif.yuv"
FPS, FRAMES = 10, 33  # as the pursuit papers had them
DECIBELS_PER_DOUBLING = 3.0  # of the rate: evens out the percent or so by which a stream misses it
REPEATS = 3  # of a timed encode, of which the quickest counts
LONG_SECONDS = 2  # An encode that takes longer is timed well enough at once.

_PANEL_INCHES, _MOST_COLUMNS = (5.2, 3.9), 3

Clips = Mapping[str, Sequence[atomvc.Frame]]
Choice = Mapping[str, Any]  # keys of the settings' section `pursuit`
Curve = Sequence[tuple[float, float]]  # bits a frame, and luma PSNR


class Outcome(NamedTuple):
    """One encode. All but `decibels`, which is the luma PSNR, are totals over the clip."""

    decibels: float
    seconds: float  # of the CPU, for the whole encode
    search_seconds: float
    match_seconds: float  # the matcher's part of the search
    operations: int  # in the search
    matches: int


def read_clip(path: Path, frames: int = FRAMES) -> list[atomvc.Frame]:
    """At about 10 frames a second, and in QCIF if it is larger."""
    fps = FPS if path.resolve() == BUNDLED_CLIP else None
    with atomvc.read_video(path, fps=fps) as video:
        step, is_large = max(round(video.info.fps / FPS), 1), video.info.width > 176
    size = "qcif" if is_large else None
    return list(atomvc.read_video(path, fps=fps, step=step, frames=frames, resize=size))


def measure(frames: Sequence[atomvc.Frame], preset: str, kbps: float, choice: Choice) -> Outcome:
    """Encode on one thread."""
    settings = atomvc.Settings.load(preset, overrides={"kbps": kbps, "pursuit": choice})
    info = atomvc.VideoInfo(frames[0].width, frames[0].height, Fraction(FPS), len(frames))
    with threadpool_limits(1):
        began, encoder = time.process_time(), atomvc.Encoder(info, settings, threads=1)
        packets = [packet for frame in frames for packet in encoder.push(frame)]
        packets += encoder.finish()
        seconds = time.process_time() - began
    stream = b"".join(packet.data for packet in packets)
    excess = math.log2(8 * len(stream) * FPS / len(frames) / (1000 * kbps))
    efforts = [effort for packet in packets for effort in packet.efforts]
    return Outcome(
        atomvc.psnr(frames, atomvc.decode(stream)).mean.y - DECIBELS_PER_DOUBLING * excess,
        seconds,
        sum(effort.residual_seconds for effort in efforts),
        sum(effort.match_seconds for effort in efforts),
        sum(effort.residual_operations for effort in efforts),
        sum(effort.matches for effort in efforts),
    )


def measure_in_turns(
    clips: Clips, preset: str, kbps: float, choices: Mapping[str, Choice], repeats: int = REPEATS
) -> dict[str, list[Outcome]]:
    """Each choice on each clip. They take turns, so a busy machine slows all alike."""
    for choice in choices.values():  # This loads the kernels.
        measure(next(iter(clips.values()))[:3], preset, 4 * kbps, choice)
    outcomes: dict[str, list[Outcome]] = {name: [] for name in choices}
    for frames in clips.values():
        timed: dict[str, list[Outcome]] = {name: [] for name in choices}
        for _ in range(repeats):
            for name, own in timed.items():
                if not own or own[0].seconds < LONG_SECONDS:
                    own.append(measure(frames, preset, kbps, choices[name]))
        for name, own in timed.items():
            outcomes[name].append(min(own, key=lambda outcome: outcome.seconds))
    return outcomes


def mean_of(outcomes: Sequence[Outcome]) -> Outcome:
    return Outcome(*np.mean(outcomes, axis=0))


def curve(
    frames: Sequence[atomvc.Frame], overrides: Mapping[str, Any], qps: Iterable[int]
) -> Curve:
    """Points of `classic` at constant quality. With masks, only the object is measured."""
    points = []
    for qp in qps:
        settings = atomvc.Settings.load("classic", overrides={"qp": qp, **overrides})
        stream = atomvc.encode(frames, settings, threads=1)
        decibels = atomvc.psnr(frames, atomvc.decode(stream)).mean.y
        points.append((8 * len(stream) / len(frames), decibels))
    return points


def bd_psnr(anchor: Curve, test: Curve) -> float:
    """Bjontegaard's mean gain in dB at equal rate, or NaN if the curves share no rates."""
    curves = [{math.log(bits): db for bits, db in sorted(each)} for each in (anchor, test)]
    low, high = max(map(min, curves)), min(map(max, curves))
    if low >= high:
        return math.nan
    anchor_area, test_area = (
        PchipInterpolator(list(each), list(each.values())).integrate(low, high) for each in curves
    )
    return float(test_area - anchor_area) / (high - low)


def table(title: str, columns: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [" | ".join(row) for row in (columns, ["---"] * len(columns), *rows)]
    return "\n".join([f"## {title}", "", *(f"| {line} |" for line in lines), ""])


def publish(path: Path, *tables: str) -> None:
    path.write_text("\n".join(tables), encoding="utf-8")
    print(*tables, sep="\n")


def panels(titles: Sequence[str], across: str, up: str) -> tuple[Figure, list[Axes]]:
    rows = math.ceil(len(titles) / _MOST_COLUMNS)
    columns = math.ceil(len(titles) / rows)
    figure = Figure((columns * _PANEL_INCHES[0], rows * _PANEL_INCHES[1]), 90, layout="constrained")
    for index, title in enumerate(titles, 1):
        axes = figure.add_subplot(rows, columns, index, xlabel=across, ylabel=up)
        axes.set_title(title, parse_math=False)
        axes.grid(alpha=0.3)
    return figure, figure.axes


def plot_curves(results: Mapping[str, Mapping[str, Curve]], path: Path) -> None:
    """A panel for each clip, with a rate-distortion curve for each method."""
    figure, all_axes = panels(list(results), "kbit a frame", "luma PSNR in dB")
    for axes, curves in zip(all_axes, results.values(), strict=True):
        for name, points in curves.items():
            bits, decibels = np.transpose(points)
            axes.plot(bits / 1000, decibels, ".-", label=name, linewidth=1)
    all_axes[0].legend()
    figure.savefig(path)


def main(run: Callable[[Clips, Path], object], description: str | None) -> None:
    """The command line of a script."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("clips", nargs="*", type=Path, help="by default, the bundled clip")
    parser.add_argument("--frames", type=int, default=FRAMES, help="of each clip")
    parser.add_argument("-o", "--output", type=Path, default=Path("build/papers"), help="a folder")
    options = parser.parse_args()
    try:
        paths = options.clips or [BUNDLED_CLIP]
        clips = {path.stem: read_clip(path, options.frames) for path in paths}
        options.output.mkdir(parents=True, exist_ok=True)
        run(clips, options.output)
    except (atomvc.AtomvcError, OSError) as error:
        raise SystemExit(f"error: {error}") from None
    print(f"The tables and figures are in {options.output}.")
