"""What threads gain, and what bounds that: `python -m benchmarks.threads FOLDER`."""

import time
from dataclasses import replace
from pathlib import Path

import click
import numpy as np

from atomvc import Frame, Sender, Settings, VideoInfo, encode, read_video
from atomvc.core.dpb import KEPT_LAYERS
from atomvc.encoder.groups import UnitEncoder
from benchmarks.papers.__main__ import clips_in

_MODES = {
    "medium, files": ("medium", False),
    "fast, files": ("fast", False),
    "fast, low delay": ("fast", True),
}


def _encode(frames: list[Frame], info: VideoInfo, settings: Settings, threads: int) -> None:
    encode(frames, settings, info=info, threads=threads)


def _send(frames: list[Frame], info: VideoInfo, settings: Settings, threads: int) -> None:
    sender = Sender(info, settings, threads=threads)
    for frame in frames:
        sender.push(frame)
    sender.finish()


def _work(frames: list[Frame], info: VideoInfo, settings: Settings) -> tuple[float, float, float]:
    """One thread's seconds: in all, on the critical path, and there outside the shared searches."""
    began = time.perf_counter()
    units = list(UnitEncoder(info, settings).encode(frames))
    whole, beside, shared = time.perf_counter() - began, 0.0, 0.0
    for frame in (frame for unit in units for frame in unit.frames):
        effort = frame.effort
        searching = effort.intra_seconds + effort.motion_seconds
        searching += effort.residual_seconds + effort.filter_seconds
        if frame.decoded.slot.layer >= KEPT_LAYERS:
            beside += searching
        else:
            shared += searching
    return whole, whole - beside, whole - beside - shared


@click.command()
@click.argument("path", metavar="CLIPS", type=click.Path(exists=True, path_type=Path))
@click.option("--qp", default=34.0, help="Each clip is coded at the rate that this QP gives it.")
@click.option("--threads", default=2, help="How many are set against one.")
@click.option("--repeat", default=3, help="The best of so many turns counts.")
def main(path: Path, qp: float, threads: int, repeat: int) -> None:
    """Time one thread and several by the clock, taking turns. The machine should be idle."""
    clips = []
    for video in map(read_video, clips_in(path)):
        frames = list(video)
        info = replace(video.info, frame_count=len(frames))
        size = len(encode(frames, Settings.load("fast", overrides={"qp": qp}), info=info))
        clips.append((frames, info, float(8 * size * info.fps / len(frames) / 1000)))
    runs = [(name, _encode, *mode) for name, mode in _MODES.items()]
    for name, run, preset, low_delay in [*runs, ("fast, Sender", _send, "fast", True)]:
        seconds, work = [], np.zeros(3)
        for frames, info, kbps in clips:
            settings = Settings.load(preset, overrides={"kbps": kbps, "low_delay": low_delay})
            turns = np.zeros((repeat, 2))
            for turn, column in np.ndindex(turns.shape):
                began = time.perf_counter()
                run(frames, info, settings, threads if column else 1)
                turns[turn, column] = time.perf_counter() - began
            seconds.append(turns.min(axis=0))
            work += _work(frames, info, settings)
        alone, together = np.transpose(seconds)
        gains = alone / together
        click.echo(
            f"{name}: {alone.sum() / together.sum():.2f} times as fast, from {gains.min():.2f} to "
            f"{gains.max():.2f}; the critical path is {work[1] / work[0]:.0%} of the work, "
            f"and {work[2] / work[0]:.0%} outside the searches"
        )


if __name__ == "__main__":
    main()
