"""The multiple blocks search against the one-block searches and the exhaustive one."""

from pathlib import Path

from atomvc import Settings
from benchmarks.papers import publish, table
from benchmarks.papers.pursuit_runs import (
    Choice,
    compare,
    comparison_columns,
    measure_in_turns,
    read_clip,
)

PAPERS_ETA, PAPERS_LENGTHS = 0.5, {24: 400, 44: 1200}  # its L at each rate
ANCHOR = "one-block"
SEARCHES: dict[str, Choice] = {
    name: {"search": name} for name in (ANCHOR, "weighted", "multi-block", "exhaustive")
}


def run(clips: list[Path], output: Path) -> None:
    videos, columns = [read_clip(clip) for clip in clips], ["search", *comparison_columns(clips)]

    def compared(preset: str, kbps: int, choices: dict[str, Choice]) -> str:
        timed = [name for name in choices if name.endswith("block") or "eta" in choices[name]]
        outcomes = measure_in_turns(videos, [kbps] * len(videos), preset, choices, timed)
        rows = [[name, *compare(own, outcomes[ANCHOR]).cells()] for name, own in outcomes.items()]
        frames = sum(len(video) - 1 for video in videos)
        atoms = sum(outcome.atoms for outcome in outcomes[ANCHOR]) / max(frames, 1)
        title = (
            f"`{preset}` at {kbps} kbps: dB gained over {ANCHOR}, with {atoms:.0f} atoms a frame"
        )
        return table(title, columns, rows)

    tables, preset = [], Settings.load("reference").pursuit
    for kbps, length in PAPERS_LENGTHS.items():
        # The preset's L was chosen at the lower rate, so it is also tried grown as the paper's is.
        grown = preset.candidates * length // min(PAPERS_LENGTHS.values())
        pairs = {(PAPERS_ETA, length), (preset.eta, grown)} - {(preset.eta, preset.candidates)}
        others = {
            f"multi-block, eta = {eta}, L = {count}": {"eta": eta, "candidates": count}
            for eta, count in sorted(pairs)
        }
        tables.append(compared("reference", kbps, SEARCHES | others))
    ours = {name: SEARCHES[name] for name in (ANCHOR, "multi-block")}
    publish(output / "multi_block.md", *tables, compared("classic", min(PAPERS_LENGTHS), ours))
