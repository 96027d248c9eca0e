"""`examples/plugin`, installed by pip and used as docs/extending.md says."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from atomvc import inspect, psnr
from tests.support import clips
from tests.support.streams import parse, round_trip

EXAMPLE = clips.ROOT / "examples" / "plugin"
CHOICES = ("pursuit.search=impulses", "pursuit.matcher=sparse-grid", "residual.coder=brightness")
ENCODE = "encode in.y4m --qp 26 --preset classic -o a.atv --recon recon.yuv"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("example")
    shutil.copytree(EXAMPLE, folder / "source")  # pip builds within the folder that it is given.
    options = "--quiet", "--no-deps", "--target", folder / "site"
    subprocess.run(
        [sys.executable, "-m", "pip", "install", *options, folder / "source"], check=True
    )
    return str(folder / "site")


@pytest.fixture(autouse=True)
def uninstall(site, monkeypatch, forget):
    monkeypatch.syspath_prepend(site)

    def remove():
        sys.path.remove(site)
        forget()

    return remove


@pytest.mark.parametrize("preset", ["classic", "medium"])
@pytest.mark.parametrize("choice", CHOICES)
def test_each_plug_in_round_trips(choice, preset):
    search = {"pursuit.search": "one-block"} if "matcher" in choice else {}
    overrides = {"qp": 24, **search, **dict([choice.split("=")])}
    report = inspect(round_trip(clips.natural(3, 43, 27), overrides, preset).stream)
    kind = "coefficients" if "coder" in choice else "basis"
    assert sum(frame.bits_by_kind[kind] for frame in report.frames[1:]) > 0


@pytest.mark.parametrize("choice", CHOICES)
def test_each_plug_in_codes_an_object_in_a_scalable_stream(choice):
    overrides = {"shape.enabled": True, "scalable": True, **dict([choice.split("=")])}
    round_trip(clips.with_moving_disc(clips.natural(2, 35, 27)), overrides, "classic")


def test_the_search_stops_when_the_bits_of_a_frame_are_spent():
    overrides = {"kbps": 12, "pursuit.search": "impulses"}
    report = inspect(round_trip(clips.natural(5, 64, 48), overrides, "reference").stream)
    bits = [frame.bits for frame in report.frames[1:]]
    assert max(bits) - min(bits) <= 64 and report.kbps == pytest.approx(12, rel=0.02)


def test_the_search_mends_what_motion_cannot():
    frames = clips.natural(1, 43, 27) + clips.screen_text(1, 43, 27)
    overrides = {"qp": 24, "pursuit.search": "impulses", "plan.scene_cuts": False}
    assert psnr(frames[1:], round_trip(frames, overrides, "classic").frames[1:]).mean.y > 28


@pytest.mark.parametrize("choice", CHOICES[:2])
def test_a_stream_from_a_search_or_a_matcher_decodes_without_it(atomvc, clip, uninstall, choice):
    assert atomvc(f"{ENCODE} --set {choice}").status == 0
    uninstall()
    assert atomvc(f"{ENCODE} --set {choice}").status == 2
    assert atomvc("decode a.atv -o out.yuv").status == 0
    assert Path("out.yuv").read_bytes() == Path("recon.yuv").read_bytes()


def test_a_stream_from_a_missing_coder_is_refused_by_name(atomvc, clip, uninstall):
    assert atomvc(f"{ENCODE} --set residual.coder=brightness").status == 0
    assert "residual coder: brightness" in atomvc("inspect a.atv").out
    uninstall()
    for command in "decode a.atv -o out.yuv", "inspect a.atv":
        status, _, error = atomvc(command)
        assert (status, error.count("\n")) == (1, 1)
        assert "needs the residual coder 'brightness', which is not installed" in error
    assert not Path("out.yuv").exists()


def test_the_workers_of_jobs_find_the_plug_ins(atomvc, clip):
    choices = f"--set {CHOICES[0]} --set {CHOICES[2]}"
    assert atomvc(f"{ENCODE} {choices} --keyint 2 --jobs 2").status == 0
    assert parse(Path("a.atv").read_bytes())[0].residual_coder == "brightness"
    assert atomvc("decode a.atv -o out.yuv").status == 0
    assert Path("out.yuv").read_bytes() == Path("recon.yuv").read_bytes()


def test_bench_compares_the_search_with_ours(atomvc, clip):
    options = "--preset classic --qp 24,32 --peers none --no-picture --jobs 1 -o results"
    status, table, _ = atomvc(f"bench in.y4m --variant {CHOICES[0]} {options}")
    assert status == 0 and "impulses" in table


def test_the_manual_shows_the_example_as_it_is():
    page = (clips.ROOT / "docs" / "extending.md").read_text()
    listings = re.findall(r"^```(?:python|toml)\n(.*?)^```$", page, re.MULTILINE | re.DOTALL)
    sources = [path.read_text() for path in [*EXAMPLE.glob("*/*.py"), EXAMPLE / "pyproject.toml"]]
    assert listings and all(any(each in source for source in sources) for each in listings)
