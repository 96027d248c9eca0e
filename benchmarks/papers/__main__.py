"""Rerun the papers' comparisons: `python -m benchmarks.papers CLIPS [PAPER]...`."""

import importlib
from pathlib import Path

import click

from atomvc import AtomvcError
from benchmarks.papers import MASK_SUFFIX

PAPERS = ("multi_block", "two_stage_vq", "partial_distance", "intra_klt", "btc")

_NOT_VIDEO = {".csv", ".json", ".md", ".tsv", ".txt"}


def clips_in(path: Path) -> list[Path]:
    """A folder's videos and pictures without their masks, or else the one file."""
    if path.is_file():
        return [path]
    files = (file for file in sorted(path.glob("[!.]*")) if file.is_file())
    return [f for f in files if f.suffix not in _NOT_VIDEO and not f.stem.endswith(MASK_SUFFIX)]


@click.command()
@click.argument("path", metavar="CLIPS", type=click.Path(exists=True, path_type=Path))
@click.argument("papers", nargs=-1, type=click.Choice(PAPERS))
@click.option("-o", "--output", default="build/papers", type=click.Path(path_type=Path))
def main(path: Path, papers: tuple[str, ...], output: Path) -> None:
    """Compare the methods of the papers named, or of all, on a clip or a folder of them."""
    if not (clips := clips_in(path)):
        raise click.ClickException(f"{path} holds no video")
    output.mkdir(parents=True, exist_ok=True)
    for paper in papers or PAPERS:
        click.echo(f"{paper}: measuring", err=True)
        try:
            importlib.import_module(f"benchmarks.papers.{paper}").run(clips, output)
        except AtomvcError as error:
            raise click.ClickException(str(error)) from error
    click.echo(f"the tables and plots are in {output}", err=True)


if __name__ == "__main__":
    main()
