import csv
import json
from pathlib import Path

import pytest

from tests.support import clips


@pytest.mark.parametrize("options", ["--qp 26", "--bytes 900", "--qp 26 --keyint 3 --jobs 2"])
def test_the_log_agrees_with_the_stream_and_with_psnr(atomvc, save, options):
    save("a.y4m", clips.natural(6, 48, 32))
    assert atomvc(f"encode a.y4m --preset fast {options} --log log.csv -o a.atv").status == 0
    rows = list(csv.DictReader(Path("log.csv").read_text().splitlines()))
    assert [int(row["frame"]) for row in rows] == list(range(6))
    assert sum(int(row["bits"]) for row in rows) == 8 * Path("a.atv").stat().st_size
    mean = json.loads(atomvc("psnr a.y4m a.atv --json").out)["mean"]["y"]
    assert sum(float(row["y"]) for row in rows) / 6 == pytest.approx(mean, abs=1e-3)
    for row in rows:
        assert (float(row["intra_seconds"]) > 0) == (row["type"] == rows[0]["type"])
        assert int(row["residual_operations"]) >= int(row["atoms"])


def test_the_log_does_not_overwrite_the_input(atomvc, save):
    before = save("a.y4m", clips.natural(2, 16, 16)).read_bytes()
    assert atomvc("encode a.y4m --qp 30 --log a.y4m -o a.atv").status != 0
    assert Path("a.y4m").read_bytes() == before
