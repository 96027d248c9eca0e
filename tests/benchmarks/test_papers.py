import importlib
import re
import runpy

import numpy as np
import pytest
from click.testing import CliRunner

from atomvc import Frame
from tests.support import clips

SCRIPTS = clips.ROOT / "examples" / "papers"


@pytest.fixture
def papers(monkeypatch):
    monkeypatch.syspath_prepend(clips.ROOT)
    monkeypatch.syspath_prepend(SCRIPTS)
    importlib.import_module("benchmarks.papers.__main__")
    return importlib.import_module("benchmarks.papers")


def test_a_curve_that_lies_a_decibel_higher_gains_one(papers):
    anchor = [(2**n, 3.0 * n) for n in range(4)]
    test = [(2 ** (n + 0.5), 3.0 * (n + 0.5) + 1) for n in range(4)]
    assert importlib.import_module("measuring").bd_psnr(anchor, test) == pytest.approx(1)


@pytest.mark.parametrize(
    "script", ["multi_block", "two_stage_vq", "intra_klt", "block_truncation", "partial_distance"]
)
def test_a_paper_s_script_makes_its_table_and_figure(papers, script, tmp_path, monkeypatch):
    path = SCRIPTS / f"{script}.py"
    monkeypatch.setattr("sys.argv", [str(path), "--frames", "3", "-o", str(tmp_path)])
    runpy.run_path(str(path), run_name="__main__")
    (table,) = tmp_path.glob(f"{script}*.md")
    assert re.search(r"\| [+-]?\d+[.%]", table.read_text()) and "nan" not in table.read_text()
    assert next(tmp_path.glob(f"{script}*.png")).read_bytes().startswith(b"\x89PNG")


def test_the_baseline_gains_nothing_over_itself(papers):
    gains = importlib.import_module("benchmarks.papers.gains")
    choices = {"one": gains.ONE_BLOCK, "again": gains.ONE_BLOCK}
    table = gains.gains({"scrap": clips.natural(3, 48, 32)}, "reference", 12, choices)
    assert "| again | +0.000 | +0.000 | 1.00 |" in table


def test_block_truncation_is_counted_and_its_rivals_bounded(papers):
    costs = importlib.import_module("benchmarks.papers.btc_costs")
    ramp = np.arange(16)[None]
    assert costs.count_operations(ramp, 4, 2) == (4, 18, 6, 15 + 12)
    assert costs.count_operations(ramp[:, ::-1], 2, 1) == (2, 15, 1, 120 + 2)
    outlier = np.array([[0] * 7 + [10] + [200] * 8])
    assert costs.minmax_psnr(outlier, 2) == pytest.approx(10 * np.log10(255**2 / 12.5))
    assert costs.equispaced_psnr(outlier, 3) < 50 < costs.minmax_psnr(outlier, 3)


def test_the_comparisons_run_on_a_folder_with_masks_and_notes(papers, noise, save, tmp_path):
    frames = noise(2, 16, 16)
    save("ball.y4m", frames)
    save("ball_mask.y4m", [Frame(255 * np.tri(16, dtype=np.uint8), f.u, f.v) for f in frames])
    save("rates.csv", b"ball,12")
    names, output = ["intra_klt", "btc", "partial_distance"], tmp_path / "results"
    result = CliRunner().invoke(papers.__main__.main, [str(tmp_path), *names, "-o", str(output)])
    assert result.exit_code == 0, result.output
    for name in "intra_klt", "block_truncation", "partial_distance":
        text = (output / f"{name}.md").read_text()
        assert "| ball" in text and "ball_mask" not in text
        assert list(output.glob(f"{name}*.png"))
