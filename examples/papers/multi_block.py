"""Table I and Fig. 4 of the multiple blocks paper: each search's time, and what it gains."""

from pathlib import Path

from measuring import Choice, Clips, main, mean_of, measure_in_turns, panels, publish, table

KBPS = 24
BASELINE = "one-block (Neff)"
SEARCHES: dict[str, Choice] = {
    BASELINE: {"search": "one-block"},
    "weighted (Al-Shaykh)": {"search": "weighted"},
    "as published, L = 100": {"search": "multi-block", "as_published": True, "candidates": 100},
    "as published, L = 400": {"search": "multi-block", "as_published": True, "candidates": 400},
    "multi-block, ours": {"search": "multi-block"},
}


def run(clips: Clips, output: Path) -> None:
    outcomes = measure_in_turns(clips, "reference", KBPS, SEARCHES)
    means = {name: mean_of(each) for name, each in outcomes.items()}

    # The paper times the inner products and their sorting apart. Here one kernel does both.
    rows = {
        "Total time, s": [f"{each.seconds:.3f}" for each in means.values()],
        "T_ip + T_sort: matching, s": [f"{each.match_seconds:.3f}" for each in means.values()],
        "T_up, and the rest of the search, s": [
            f"{each.search_seconds - each.match_seconds:.3f}" for each in means.values()
        ],
        "Blocks matched": [f"{each.matches:.0f}" for each in means.values()],
        "Luma PSNR, dB": [f"{each.decibels:.2f}" for each in means.values()],
    }
    title = f"Table I: the time to encode a clip at {KBPS} kbps"
    lines = [[name, *cells] for name, cells in rows.items()]
    publish(output / "multi_block_table_1.md", table(title, ["", *means], lines))

    figure, (axes,) = panels(
        [f"Fig. 4: {KBPS} kbps"], "time, as a share of one-block's", "luma PSNR in dB"
    )
    for (name, each), marker in zip(means.items(), "sDv^o", strict=True):
        axes.plot(each.seconds / means[BASELINE].seconds, each.decibels, marker, label=name)
    axes.margins(0.15)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    figure.savefig(output / "multi_block_figure_4.png")


if __name__ == "__main__":
    main(run, __doc__)
