import socket
from pathlib import Path

import pytest

from atomvc.tools.parallel import cluster
from atomvc.video import read_video

SAMPLE = Path(__file__).parents[2] / "sequences" / "bunny_qcif.yuv"
ENCODE = "encode in.y4m --preset fast -o a.atv"


@pytest.fixture(autouse=True)
def clip(save):
    return save("in.y4m", list(read_video(SAMPLE, frames=24, resize="47x33")), 10)


def test_jobs_give_one_stream_on_its_rate_and_its_reconstruction(atomvc, tmp_path):
    assert atomvc(f"{ENCODE} --kbps 12 --keyint 12 --jobs 2 --recon recon.yuv").status == 0
    assert (tmp_path / "a.atv").stat().st_size == pytest.approx(3600, rel=0.02)
    assert atomvc("decode a.atv -o out.yuv").status == 0
    assert (tmp_path / "out.yuv").read_bytes() == (tmp_path / "recon.yuv").read_bytes()


def test_a_scheduler_that_does_not_answer_is_one_line(atomvc, tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        result = atomvc(f"{ENCODE} --qp 36 --scheduler 127.0.0.1:{unanswered.getsockname()[1]}")
    assert (result.status, result.err.count("\n")) == (1, 1)
    assert "no Dask scheduler answers" in result.err
    assert not (tmp_path / "a.atv").exists()
