"""The manual's `sh` and `python` examples, each page's in order, on a scrap of the bundled clip.

Examples that need a cluster or another program are marked `console`, and are not run.
"""

import re
import shlex
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from pathlib import Path

import pytest

from atomvc import inspect, read_video, write_video
from atomvc.cli.main import run
from atomvc.core import coded_frame
from atomvc.encoder import frame as frame_search
from atomvc.settings import Settings
from atomvc.tools.parallel import workers
from tests.support import clips
from tests.support.streams import round_trip

ROOT = Path(__file__).parents[1]
CLIP = "sequences/bunny_qcif.yuv"
EXAMPLE = re.compile(r"^```(sh|python)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


@pytest.fixture(autouse=True)
def scrap(tmp_path, monkeypatch):
    """Y4M under the clip's name, since a format is told by its content."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(workers, "local_workers", ThreadPoolExecutor)
    video = read_video(ROOT / CLIP, fps=10, frames=6, resize="48x32")
    write_video("scrap.y4m", video, video.info)
    Path(CLIP).parent.mkdir()
    Path("scrap.y4m").rename(CLIP)


@pytest.mark.parametrize("page", ["../README", "usage", "python", "parallel", "inspect", "bench"])
def test_the_examples_run(page):
    examples = EXAMPLE.findall((ROOT / "docs" / f"{page}.md").read_text())
    assert examples
    names = {"__name__": "__main__"}
    for language, code in examples:
        if language == "python":
            exec(code, names)
            continue
        for line in code.splitlines():
            program, *arguments = shlex.split(line)
            assert (program, run(arguments)) == ("atomvc", 0), line


def test_every_link_within_the_manual_leads_to_a_file():
    for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]:
        for target in re.findall(r"\]\((?!http)([\w./-]+\.\w+)[)#]", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def examples_of(page):
    names = {"__name__": "atomvc.jit"}  # a kernel needs a module with a source
    for _, code in EXAMPLE.findall((ROOT / "docs" / f"{page}.md").read_text()):
        exec(code, names)
    return names


def test_the_example_search_gives_streams_that_decode(monkeypatch):
    frames = clips.natural(3)
    monkeypatch.setattr(
        frame_search, "choose_scouted_atoms", examples_of("extending")["one_impulse"]
    )
    counts = [
        frame["atoms"]
        for frame in inspect(round_trip(frames, {"qp": 20}).stream).to_dict()["frames"]
    ]
    assert max(counts) == 1


def test_the_example_residual_coder_carries_its_value(monkeypatch):
    brightness = examples_of("extending")["Brightness"]

    def brighten(inter, prediction, target):
        residual = brightness(inter.context, inter, prediction)
        residual.change = 100
        return residual

    frames, settings = clips.natural(1) * 2, {"loop_filter": "off"}
    monkeypatch.setattr(coded_frame, "new_residual", brightness)
    monkeypatch.setattr(frame_search, "_choose_residual", brighten)
    first, second = round_trip(frames, settings).frames
    assert second.y.mean() - first.y.mean() == pytest.approx(100 / 16, abs=1)


def test_the_settings_page_names_every_key_and_the_default_preset_is_the_default():
    page = (ROOT / "docs" / "settings.md").read_text()
    for name, value in asdict(Settings()).items():
        for key in [f"{name}.{inner}" for inner in value] if isinstance(value, dict) else [name]:
            assert f"`{key}`" in page
    assert Settings.load("medium") == Settings()
