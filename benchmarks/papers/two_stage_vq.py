"""The two-stage VQ against direct matching: what it loses, and what it saves."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from atomvc.core.atoms.approximation import LEVELS, WINDOW
from atomvc.core.atoms.dictionary_index import DictionaryIndex
from atomvc.core.picture import blank
from atomvc.core.sequence_context import SequenceContext
from atomvc.encoder.atoms.block_state import BLOCK
from atomvc.encoder.atoms.gabor import gabor_bases
from atomvc.encoder.atoms.pursuit import FramePursuit
from atomvc.encoder.atoms.two_stage_vq import Codebook, codebook_of
from atomvc.encoder.header import header_for
from atomvc.settings import PursuitSettings
from benchmarks.papers import publish, table
from benchmarks.papers.pursuit_runs import (
    INFO,
    Choice,
    Outcome,
    compare,
    comparison_columns,
    measure_in_turns,
    read_clip,
    settings_for,
)

PAPERS_RATES, USUAL_RATE = {"news": 20, "coastguard": 31, "stefan": 128}, 30  # in kbps
CHAIN_RATE = 24
SIZES = ((20, 16), (36, 24), (48, 68))  # K and N
FINALISTS = (0, 16)
TOLERATED_LOSS = 0.1  # dB

DIRECT = {"search": "one-block"}


def separable_saving() -> float:
    """How many times the direct matcher's count grows if it cannot use Gabor's separability."""
    counts = []
    for bases in gabor_bases(), gabor_bases()[::-1]:  # in another order it is not recognised
        index, cells = DictionaryIndex({"bases": bases}), np.ones((3, 4, 4))
        pursuit = FramePursuit(blank(BLOCK, BLOCK), cells, (1, 1), index, PursuitSettings())
        pursuit.match(0, 1)
        counts.append(pursuit.operations)
    return counts[1] / counts[0]


def stored_tables(preset: str, choice: Choice) -> Codebook:
    """Work out the tables that the paper stores, which the encoder would as it went."""
    header = header_for(INFO, settings_for(preset, USUAL_RATE, choice))
    codebook = codebook_of(SequenceContext(header).dictionary_index)
    for basis in range(codebook.tree.leaves):
        codebook.overlaps(basis)
    return codebook


def equation_11(outcome: Outcome, size: tuple[int, int], bases: int, finalists: int) -> float:
    """The paper's count of operations. Our finalists are added to its search of the tree."""
    (eigenfunctions, coefficients), samples = size, BLOCK**2
    wavelets = 6 * LEVELS * (BLOCK + WINDOW) ** 2
    projection = 2 * eigenfunctions * coefficients * samples
    update = 2 * eigenfunctions * samples
    search = 4 * math.log2(bases) * eigenfunctions * samples
    search += 2 * eigenfunctions * bases * finalists
    first, later = outcome.blocks, outcome.atoms - outcome.blocks
    return first * (wavelets + projection) + later * update + outcome.atoms * search


def under_papers_conditions(clips: Sequence[Path], videos: Sequence[list]) -> list[str]:
    names, saving = [clip.stem for clip in clips], separable_saving()
    rates = [PAPERS_RATES.get(name, USUAL_RATE) for name in names]
    rows, points = [], {name: [] for name in names}
    for size in SIZES:
        vq = {"matcher": "two-stage-vq", "vq_eigenfunctions": size[0], "vq_coefficients": size[1]}
        bases = stored_tables("reference", vq).tree.leaves
        choices = {str(count): DIRECT | vq | {"vq_finalists": count} for count in FINALISTS}
        outcomes = measure_in_turns(videos, rates, "reference", {"direct": DIRECT, **choices}, ())
        direct = np.array([outcome.operations for outcome in outcomes["direct"]])
        for finalists in FINALISTS:
            label, own = f"{size[0]}, {size[1]}, {finalists}", outcomes[str(finalists)]
            found = compare(own, outcomes["direct"])
            counts = np.maximum([equation_11(each, size, bases, finalists) for each in own], 1)
            fewer = direct.sum() / counts.sum(), 1 / max(found.operations, 1e-9)
            factors = [f"{each:.1f} ({saving * each:.0f})" for each in fewer]
            times = f"{found.search_time:.2f}", f"{found.time:.2f}"
            rows.append([label, *found.gain_cells(), *factors, *times])
            for name, gain, factor in zip(names, found.gains, direct / counts, strict=True):
                points[name].append((factor, gain, label))
    counted = ["by equation 11", "by our counters", "search time", "encode time"]
    columns = ["K, N, finalists", *names, "mean", *counted]
    title = "`reference`, one-block: dB, and times fewer operations than direct (and 2-D) matching"
    cheapest = []
    for name, own in points.items():
        good = [point for point in own if point[1] >= -TOLERATED_LOSS]
        factor, gain, label = max(good) if good else max(own, key=lambda point: point[1])
        cheapest.append([name, label, f"{gain:+.2f}", f"{factor:.1f} ({saving * factor:.0f})"])
    return [
        table(title, columns, rows),
        table(
            f"Each clip's cheapest size that loses at most {TOLERATED_LOSS} dB, or else its best",
            ["clip", "K, N, finalists", "dB", "by equation 11"],
            cheapest,
        ),
    ]


def whole_chain(clips: Sequence[Path], videos: Sequence[list]) -> str:
    chain = vars(settings_for("classic-vq", CHAIN_RATE, {}).pursuit)
    choices = {"classic": {}, "classic-vq": chain}
    stored_tables("classic-vq", {})
    outcomes = measure_in_turns(videos, [CHAIN_RATE] * len(videos), "classic", choices, [*choices])
    row = ["classic-vq", *compare(outcomes["classic-vq"], outcomes["classic"]).cells()]
    title = f"dB against `classic` at {CHAIN_RATE} kbps"
    return table(title, ["preset", *comparison_columns(clips)], [row])


def run(clips: list[Path], output: Path) -> None:
    videos = [read_clip(clip) for clip in clips]
    tables = *under_papers_conditions(clips, videos), whole_chain(clips, videos)
    publish(output / "two_stage_vq.md", *tables)
