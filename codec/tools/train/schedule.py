"""The stages of training, and the order in which they make every table from nothing.

Each stage encodes with the tables so far, so the tables are made in rounds: the models come
again after anything that changes what they see, and the loop filters learn from pictures whose
references they have filtered themselves.
"""

import logging
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from atomvc.core.tables import Tables
from atomvc.errors import SettingsError
from atomvc.tools.train.dictionary import store_gabor, train_dictionary
from atomvc.tools.train.footage import clip_paths, load
from atomvc.tools.train.frequency_matching import refit_frequency_matching, train_frequency_matching
from atomvc.tools.train.models import train_models, train_transform_models
from atomvc.tools.train.progress import Progress
from atomvc.tools.train.training_set import TrainingSet
from atomvc.tools.train.transforms import train_transforms
from atomvc.tools.train.two_stage_vq import (
    BUDGET,
    sketch_learned_again,
    train_for_dictionary,
    train_two_stage_vq,
)

Stage = Callable[[TrainingSet], None]

FILTERS = ("key_filter", "full_filter", "light_filter", "large_filter")

_log = logging.getLogger("atomvc")


def _train_dictionary(training: TrainingSet) -> None:
    train_dictionary(training)
    sketch_learned_again(training.tables)


def _train_filter(name: str, training: TrainingSet) -> None:
    from atomvc.tools.train.filters import train_filter  # PyTorch is an optional extra

    train_filter(training, name)


STAGES: dict[str, Stage] = {
    "gabor": store_gabor,
    "dictionary": _train_dictionary,
    "klt": train_transforms,
    "ofm": train_frequency_matching,
    "two-stage-vq": train_two_stage_vq,
    "models": train_models,
    "transform-models": train_transform_models,
    "ofm-refit": refit_frequency_matching,
    **{name: partial(_train_filter, name) for name in FILTERS},
}

SCHEDULE = (
    *("gabor", "models", "dictionary", "klt", "ofm", "two-stage-vq", "models", *FILTERS),
    *("ofm-refit", "models", "full_filter", "models"),
)


def choose_stages(
    names: Sequence[str], dictionary: str | None, budget: float | None
) -> list[tuple[str, Stage]]:
    """The named stages, or else the whole schedule. The rest is for the two-stage VQ's stage."""
    names = names or SCHEDULE
    if unknown := [name for name in names if name not in STAGES]:
        raise SettingsError(f"unknown stage {unknown[0]!r}: choose from {', '.join(STAGES)}")
    if set(names) & set(FILTERS) and find_spec("torch") is None:
        raise SettingsError("training a loop filter needs PyTorch: install atomvc's `train` extra")
    if (dictionary or budget) and "two-stage-vq" not in names:
        raise SettingsError("--dictionary and --budget are for --stage two-stage-vq")
    vq = partial(train_for_dictionary, path=dictionary) if dictionary else train_two_stage_vq
    stages = STAGES | {"two-stage-vq": partial(vq, budget=budget or BUDGET)}
    return [(name, stages[name]) for name in names]


def train(
    footage: Sequence[Path],
    tables: Tables,
    stages: Sequence[tuple[str, Stage]],
    seed: int,
    effort: float,
    threads: int,
    resumes: bool = False,
) -> None:
    """Run `stages` on the clips in the folders of `footage`, reading and writing `tables`.

    If it `resumes`, it leaves out the stages that the same run finished before it was stopped.
    """
    progress = Progress(tables.folder, [name for name, _ in stages], seed, effort)
    if (done := progress.read() if resumes else 0) == len(stages):
        _log.info("every stage is done already")
        return
    progress.write(done)
    found = [clip_paths(folder) for folder in footage]
    paths = [path for own, _ in found for path in own]
    held_out = [path for _, own in found for path in own]
    _log.info(f"training on {len(paths)} clips, and holding out {len(held_out)}")
    with ThreadPoolExecutor(threads) as pool:
        clips = list(pool.map(load, paths))
        for number, (name, stage) in list(enumerate(stages))[done:]:
            _log.info(f"stage {number + 1} of {len(stages)}: {name}")
            random = np.random.default_rng([seed, number])
            stage(TrainingSet(clips, tables, random, effort, pool.map))
            progress.write(number + 1)
