"""Fig. 10 of the two-stage VQ paper: the PSNR lost against the operations saved."""

from pathlib import Path

from measuring import Choice, Clips, main, measure_in_turns, panels, publish, table

KBPS = 24
SIZES = (10, 10), (16, 16), (20, 32), (32, 16), (32, 32), (48, 68)  # the paper's K and N
FORMS = {"as published": True, "ours": False}
DIRECT: Choice = {"search": "one-block"}


def choice_for(size: tuple[int, int], as_published: bool) -> Choice:
    sizes = {"vq_eigenfunctions": size[0], "vq_coefficients": size[1]}
    return {**DIRECT, "matcher": "two-stage-vq", "as_published": as_published, **sizes}


def envelope(points: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """The points that no other beats in both speed and quality."""
    return sorted(p for p in points if not any(q[0] > p[0] and q[1] > p[1] for q in points))


def run(clips: Clips, output: Path) -> None:
    choices = {
        f"{form} {size}": choice_for(size, as_published)
        for form, as_published in FORMS.items()
        for size in SIZES
    }
    outcomes = measure_in_turns(clips, "reference", KBPS, {"direct": DIRECT, **choices}, repeats=1)

    titles = [f"Fig. 10: {name} at {KBPS} kbps" for name in clips]
    figure, all_axes = panels(
        titles, "times fewer operations than direct matching", "change in luma PSNR, dB"
    )
    rows = []
    for index, (name, axes) in enumerate(zip(clips, all_axes, strict=True)):
        direct = outcomes["direct"][index]
        for form in FORMS:
            points = []
            for size in SIZES:
                own = outcomes[f"{form} {size}"][index]
                saving = max(direct.operations, 1) / max(own.operations, 1)
                points.append((saving, own.decibels - direct.decibels))
                rows.append([name, form, *map(str, size), f"{saving:.1f}", f"{points[-1][1]:+.2f}"])
            (line,) = axes.plot(*zip(*envelope(points), strict=True), label=form)
            axes.plot(*zip(*points, strict=True), "o", color=line.get_color())
    all_axes[0].legend(title="a point for each K and N")
    figure.savefig(output / "two_stage_vq_figure_10.png")
    columns = ["clip", "form", "K", "N", "times fewer operations", "dB"]
    publish(output / "two_stage_vq_figure_10.md", table("The points of Fig. 10", columns, rows))


if __name__ == "__main__":
    main(run, __doc__)
