import importlib
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from atomvc import Frame


@pytest.fixture
def papers(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2])
    importlib.import_module("benchmarks.papers.__main__")
    return importlib.import_module("benchmarks.papers")


def test_a_curve_that_lies_a_decibel_higher_gains_one(papers):
    anchor = [papers.Point(2**n, 3.0 * n) for n in range(4)]
    test = [papers.Point(2 ** (n + 0.5), 3.0 * (n + 0.5) + 1) for n in range(4)]
    assert papers.bd_psnr(anchor, test) == pytest.approx(1)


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
    for name in names:
        text = (output / f"{name}.md").read_text()
        assert "| ball" in text and "ball_mask" not in text
        assert list(output.glob(f"{name}*.png"))
