"""A table of what each choice of search or matcher gains over a baseline, and of what it takes."""

from collections.abc import Mapping

from measuring import Choice, Clips, mean_of, measure_in_turns, table

ONE_BLOCK: Choice = {"search": "one-block"}


def gains(clips: Clips, preset: str, kbps: float, choices: Mapping[str, Choice]) -> str:
    """The first choice is the baseline. Ratios are of the totals over all the clips."""
    (baseline, anchors), *others = measure_in_turns(clips, preset, kbps, choices).items()
    rows, anchor = [], mean_of(anchors)
    for name, outcomes in others:
        mean = mean_of(outcomes)
        pairs = zip([*outcomes, mean], [*anchors, anchor], strict=True)
        decibels = (f"{own.decibels - other.decibels:+.3f}" for own, other in pairs)
        ratios = (
            f"{getattr(mean, cost) / max(getattr(anchor, cost), 1e-9):.2f}"
            for cost in ("operations", "search_seconds", "seconds")
        )
        rows.append([name, *decibels, *ratios])
    columns = ["", *clips, "mean", "operations", "search time", "encode time"]
    return table(f"`{preset}` at {kbps} kbps: dB gained over {baseline}", columns, rows)
