from fractions import Fraction

import pytest
from click.testing import CliRunner

from atomvc import VideoInfo, write_video
from benchmarks import rate_sweep
from tests.support import clips


def test_a_dip_is_measured_within_its_scene():
    luma = [40, 40, 35, 40, 40, 40, 40, 40, 25, 25]
    assert rate_sweep.deepest_dip(luma, [8, 2]) == 5
    assert rate_sweep.deepest_dip(luma, [10, 0]) == 15


@pytest.mark.parametrize("mode", ["file", "pipe"])
def test_the_sweep_finds_no_fault_on_small_clips(mode, tmp_path, monkeypatch):
    monkeypatch.setattr(rate_sweep, "LONGEST", 60)
    write_video(tmp_path / "bunny.y4m", clips.natural(30), VideoInfo(48, 40, Fraction(10)))
    (tmp_path / "rates.csv").write_text("bunny,6,12")
    arguments = [str(tmp_path), "--presets", "fast", "--modes", mode, "--every", "25"]
    (line,) = (
        CliRunner().invoke(rate_sweep.main, arguments, catch_exceptions=False).output.splitlines()
    )
    assert line.startswith(f"fast, {mode}: ")
