import importlib
from dataclasses import replace

import pytest

from tests.support import clips


@pytest.mark.parametrize("paper", ["multi_block", "two_stage_vq"])
def test_a_comparison_writes_its_table_and_plot(paper, monkeypatch, save, tmp_path):
    monkeypatch.syspath_prepend(clips.ROOT)
    searches = importlib.import_module("benchmarks.papers.multi_block")
    matchers = importlib.import_module("benchmarks.papers.two_stage_vq")
    monkeypatch.setattr(searches, "INFO", replace(searches.INFO, width=32, height=16))
    monkeypatch.setattr(matchers, "VARIANTS", dict([next(iter(matchers.VARIANTS.items()))]))
    clip = save("bunny.y4m", clips.natural(2, 32, 16), fps=10)
    importlib.import_module(f"benchmarks.papers.{paper}").run([clip], tmp_path)
    assert "| bunny |" in (tmp_path / f"{paper}.md").read_text()
    assert (tmp_path / f"{paper}.png").exists()
