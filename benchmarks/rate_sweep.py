"""Rate control over clips of 1 to 130 frames: how far a rate is missed, and how deep quality dips.

    python -m benchmarks.rate_sweep FOLDER

The folder holds Y4M clips of one size and a `rates.csv`. From one length to the next the clip, the
rate and the key interval all change, and every third clip is spliced from two. A live pipe cannot
know where it ends, so one encode of it stands for every length.
"""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np

from atomvc import Encoder, Frame, Settings, VideoInfo, psnr, read_video
from atomvc.bitstream.framing import ending_size

LONGEST = 130
KEY_INTERVALS = (600, 600, 25, 600, 7, 600, 50, 600, 1, 600, 33)
SETTLING_SECONDS = 5
TOLERANCES = {"file": 2.0, "live-file": 5.0, "pipe": 5.0, "link": 5.0}  # percent
DEEPEST_DIP = 4.0  # decibels
MODES = {
    "file": {},
    "live-file": {"low_delay": True},
    "pipe": {"low_delay": True},
    "link": {"low_delay": True, "buffer": 1},
}


class Clip(NamedTuple):
    name: str
    info: VideoInfo
    frames: list[Frame]
    rates: list[float]


@dataclass(frozen=True)
class Case:
    name: str
    info: VideoInfo
    frames: list[Frame]
    scenes: list[int]  # their lengths
    kbps: float
    keyint: int


class Outcome(NamedTuple):
    miss: float  # of the rate, in percent: the worst of all the lengths that the encode stands for
    dip: float  # in decibels of luma
    longest: float  # the seconds of the channel that a packet took, after the first second


def read_clips(folder: Path) -> list[Clip]:
    clips = []
    for name, *rates in (line.split(",") for line in (folder / "rates.csv").read_text().split()):
        video = read_video(folder / f"{name}.y4m", frames=LONGEST)
        clips.append(Clip(name, video.info, list(video), list(map(float, rates))))
    return clips


def played(clip: Clip, count: int) -> list[Frame]:
    """To and fro, if the clip is too short."""
    cycle = clip.frames + clip.frames[-2:0:-1]
    return [cycle[index % len(cycle)] for index in range(count)]


def case_for(clips: Sequence[Clip], length: int, turn: int) -> Case:
    random = np.random.default_rng(turn)
    first, second = clips[turn % len(clips)], clips[random.integers(len(clips))]
    cut = int(random.integers(1, length)) if turn % 3 == 0 and length > 1 else length
    rung = random.integers(len(first.rates))
    name = first.name if cut == length else f"{first.name}:{cut}+{second.name}"
    kbps = (cut * first.rates[rung] + (length - cut) * second.rates[rung]) / length
    frames = played(first, cut) + played(second, length - cut)
    keyint = KEY_INTERVALS[turn % len(KEY_INTERVALS)]
    return Case(name, first.info, frames, [cut, length - cut], round(kbps, 1), keyint)


def deepest_dip(luma: Sequence[float], scenes: Sequence[int]) -> float:
    """Below the median of the nine frames around. Two scenes' PSNRs cannot be compared."""
    return max(
        float(np.median(scene[max(index - 4, 0) : index + 5]) - value)
        for scene in np.split(np.array(luma), np.cumsum(scenes)[:-1])
        for index, value in enumerate(scene)
    )


def measure(case: Case, preset: str, mode: str) -> Outcome:
    overrides = {"kbps": case.kbps, "keyint": case.keyint, **MODES[mode]}
    info = replace(case.info, frame_count=len(case.frames) if mode.endswith("file") else None)
    encoder = Encoder(info, Settings.load(preset, overrides=overrides), threads=1)
    packets = [packet for frame in case.frames for packet in encoder.push(frame)]
    packets += encoder.finish()
    report = psnr(case.frames, [frame for packet in packets for frame in packet.frames])
    dip = deepest_dip([frame.y for frame in report.frames], case.scenes)
    sizes, fps = np.array([len(packet.data) for packet in packets]), float(info.fps)
    frame_bytes = 125 * case.kbps / fps
    if mode.endswith("file"):
        return Outcome(100 * (sizes.sum() / (frame_bytes * len(case.frames)) - 1), dip, 0.0)
    counts = np.arange(1, len(case.frames) + 1)
    ended = np.cumsum(sizes[:-1]) + [ending_size(int(count), 1) for count in counts]
    misses = 100 * (ended / (frame_bytes * counts) - 1)[counts >= SETTLING_SECONDS * fps]
    return Outcome(max(misses, key=abs), dip, sizes[round(fps) :].max() / frame_bytes / fps)


def cases_for(clips: Sequence[Clip], mode: str, every: int) -> Iterator[Case]:
    if mode.endswith("file"):
        lengths = range(LONGEST, 0, -every)
        return (case_for(clips, length, turn) for turn, length in enumerate(reversed(lengths)))
    return (case_for(clips, LONGEST, turn) for turn in range(max(2 * len(clips) // every, 1)))


@click.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--presets", default="fast,medium,best", show_default=True)
@click.option("--modes", default=",".join(MODES), show_default=True)
@click.option("--every", default=1, help="Take only one case in so many.")
def main(folder: Path, presets: str, modes: str, every: int) -> None:
    clips = read_clips(folder)
    for preset in presets.split(","):
        for mode in modes.split(","):
            outcomes = []
            for case in cases_for(clips, mode, every):
                outcomes.append(outcome := measure(case, preset, mode))
                if abs(outcome.miss) > TOLERANCES[mode] or outcome.dip > DEEPEST_DIP:
                    click.echo(
                        f"  {case.name}, {len(case.frames)} frames at {case.kbps:g} kbps, keyint "
                        f"{case.keyint}: rate {outcome.miss:+.1f}%, dip {outcome.dip:.1f} dB"
                    )
            miss, dip, longest = np.abs(outcomes).max(axis=0)
            summary = f"rate within {miss:.1f}%, dips of at most {dip:.1f} dB"
            summary += f", frames of at most {longest:.1f} s" if longest else ""
            click.echo(f"{preset}, {mode}: {len(outcomes)} encodes, {summary}")


if __name__ == "__main__":
    logging.disable()  # The report says what the warnings would.
    main()
