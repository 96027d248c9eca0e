"""The manual's `sh` and `python` examples, each page's in order, on a scrap of the bundled clip.

Examples that need a cluster or another program are marked `console`, and are not run.
"""

import re
import shlex
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from pathlib import Path

import pytest

from atomvc import read_video, write_video
from atomvc.cli.main import run
from atomvc.settings import Settings
from atomvc.tools.parallel import workers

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


@pytest.mark.parametrize(
    "page", ["../README", "usage", "python", "methods", "links", "parallel", "inspect", "bench"]
)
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


def test_the_settings_page_names_every_key_and_the_default_preset_is_the_default():
    page = (ROOT / "docs" / "settings.md").read_text()
    for name, value in asdict(Settings()).items():
        for key in [f"{name}.{inner}" for inner in value] if isinstance(value, dict) else [name]:
            assert f"`{key}`" in page
    assert Settings.load("medium") == Settings()
