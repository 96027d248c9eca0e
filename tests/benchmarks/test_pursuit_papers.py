import importlib
from dataclasses import replace

import pytest

from tests.support import clips


@pytest.fixture
def module(monkeypatch):
    monkeypatch.syspath_prepend(clips.ROOT)
    return lambda name: importlib.import_module(f"benchmarks.papers.{name}")


@pytest.mark.parametrize("paper", ["multi_block", "two_stage_vq"])
def test_a_comparison_writes_its_tables(paper, module, monkeypatch, save, tmp_path):
    runs = module("pursuit_runs")
    monkeypatch.setattr(runs, "INFO", replace(runs.INFO, width=32, height=16))
    monkeypatch.setattr(runs, "REPEATS", 1)
    monkeypatch.setattr(module("two_stage_vq"), "SIZES", ((20, 16),))
    module(paper).run([save("bunny.y4m", clips.natural(2, 32, 16), fps=10)], tmp_path)
    assert (tmp_path / f"{paper}.md").read_text().count("| bunny |") >= 3


def test_equation_11_is_the_sum_of_the_papers_terms(module):
    outcome = module("pursuit_runs").Outcome(0, 0, 0, 0, atoms=170, blocks=30)
    transform, eigenfunctions, update, tree = 69_120, 163_840, 10_240, 163_840
    expected = 30 * (transform + eigenfunctions) + 140 * update + 170 * tree
    assert module("two_stage_vq").equation_11(outcome, (20, 16), 256, 0) == expected
