"""The multiple blocks search against the one-block searches and the exhaustive one."""

from pathlib import Path

from benchmarks.papers import publish, table
from benchmarks.papers.pursuit_runs import (
    Choice,
    compare,
    comparison_columns,
    measure_in_turns,
    read_clip,
)

PAPERS_LENGTHS = {24: 400, 44: 1200}  # its L at each rate; its eta is 0.5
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

    tables = []
    for kbps, length in PAPERS_LENGTHS.items():
        published = {f"multi-block, eta = 0.5, L = {length}": {"eta": 0.5, "candidates": length}}
        tables.append(compared("reference", kbps, SEARCHES | published))
    ours = {name: SEARCHES[name] for name in (ANCHOR, "multi-block")}
    publish(output / "multi_block.md", *tables, compared("classic", min(PAPERS_LENGTHS), ours))
