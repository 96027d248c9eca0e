"""`atomvc train`: make the trained tables from a folder of video."""

import shutil
from pathlib import Path

import click

from atomvc.cli.options import common_options


@click.command("train", short_help="Make the dictionaries, transforms, models and filters.")
@click.argument(
    "footage",
    nargs=-1,
    required=True,
    type=click.Path(exists=True, file_okay=False, path_type=Path),
)
@click.option(
    "-o",
    "--output",
    required=True,
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder to write the tables to.",
)
@click.option(
    "--stage",
    "stages",
    multiple=True,
    metavar="NAME",
    help="Run only this stage, on the tables in the output folder or else the shipped ones: "
    "gabor, dictionary, klt, ofm, ofm-refit, two-stage-vq, models, transform-models, key_filter, "
    "full_filter, light_filter, large_filter. May be repeated.",
)
@click.option(
    "--dictionary",
    metavar="FILE",
    help="For two-stage-vq: approximate this, not Gabor's, into two_stage_dictionary.npz.",
)
@click.option(
    "--budget",
    type=click.IntRange(min=1),
    metavar="N",
    help="For two-stage-vq: the operations that matching one block may take.",
)
@click.option("--seed", type=click.IntRange(min=0), default=0, help="Of every random choice.")
@click.option(
    "--effort",
    type=click.FloatRange(min=0, min_open=True, max=100),
    default=1.0,
    show_default=True,
    help="Scales the amount of data and the length of training.",
)
@click.option("--resume", is_flag=True, help="Go on after the stages that this command has done.")
@common_options
def command(
    footage: tuple[Path, ...],
    output: Path,
    stages: tuple[str, ...],
    dictionary: str | None,
    budget: int | None,
    seed: int,
    effort: float,
    resume: bool,
    threads: int | None,
) -> None:
    """Train on the video files in the folders FOOTAGE. Without --stage, all is made from nothing.

    \b
      atomvc train clips/ -o tables/
      atomvc train clips/ -o tables/ --stage dictionary
      atomvc encode in.y4m --kbps 24 --set pursuit.dictionary=tables/learned.npz -o out.atv
    """
    from atomvc.core.tables import Tables, shipped
    from atomvc.errors import OutputError
    from atomvc.jit.cpus import usable_cpus
    from atomvc.tools.train.progress import FILE_NAME
    from atomvc.tools.train.schedule import choose_stages, train

    chosen = choose_stages(stages, dictionary, budget)
    goes_on = resume and (output / FILE_NAME).exists()
    if not (stages or goes_on) and any(output.glob("*.npz")):
        raise OutputError(f"{output} holds tables already: choose another folder, or a --stage")
    output.mkdir(parents=True, exist_ok=True)
    for table in shipped().paths().values() if stages else ():
        if not (output / table.name).exists():
            shutil.copyfile(table, output / table.name)
    train(footage, Tables(output), chosen, seed, effort, threads or usable_cpus(), resume)
