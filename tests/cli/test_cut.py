from pathlib import Path

import pytest

from tests.support import clips


@pytest.fixture(autouse=True)
def clip(save):
    save("in.y4m", clips.natural(10), fps=10)


def test_a_scalable_stream_decodes_to_its_recon_and_is_cut_to_the_rate(atomvc):
    atomvc("encode in.y4m --preset classic --kbps 24 --scalable -o all.atv --recon recon.yuv")
    assert atomvc("decode all.atv -o all.yuv").status == 0
    assert Path("all.yuv").read_bytes() == Path("recon.yuv").read_bytes()
    result = atomvc("cut all.atv --kbps 16 -o less.atv")
    assert result.status == 0 and "16.00 kbps" in result.err
    assert Path("less.atv").stat().st_size == 2000
    assert atomvc("decode less.atv -o less.yuv").status == 0


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("plain.atv --kbps 8 -o out.atv", 1, "--scalable"),
        ("in.y4m --kbps 8 -o out.atv", 1, "not an atomvc stream"),
        ("missing.atv --kbps 8 -o out.atv", 1, "missing.atv"),
        ("plain.atv --kbps 8 -o plain.atv", 1, "also an input"),
        ("plain.atv --kbps 0 -o out.atv", 2, "--kbps"),
    ],
)
def test_a_mistake_gets_a_clear_error_and_no_output(atomvc, arguments, status, words):
    atomvc("encode in.y4m --preset classic --qp 40 --frames 1 -o plain.atv")
    result = atomvc(f"cut {arguments}")
    assert result.status == status and words in result.err
    assert not Path("out.atv").exists()
