import pytest

from atomvc.errors import SettingsError, VideoError
from atomvc.tools.bench import clip as clip_module
from atomvc.tools.bench.clip import Clip
from atomvc.tools.bench.inputs import find_clips
from atomvc.tools.bench.job import Level
from atomvc.tools.bench.ladder import DEFAULT_LEVELS, Ladder, read_rates
from atomvc.video import Video


def test_a_folder_gives_its_videos_and_shared_names_are_told_apart(tmp_path):
    for name in "b.YUV", "a.y4m", "._a.y4m", "notes.txt":
        (tmp_path / name).touch()
    own = str(tmp_path / "a.y4m")
    found = find_clips([str(tmp_path), "other/a.y4m", own])
    assert found == {own: own, "b.YUV": str(tmp_path / "b.YUV"), "other/a.y4m": "other/a.y4m"}


def test_a_folder_without_videos_is_an_error(tmp_path):
    with pytest.raises(VideoError, match="holds no"):
        find_clips([str(tmp_path)])


def test_a_clip_too_long_for_memory_says_how_many_frames_fit(clip, monkeypatch):
    monkeypatch.setattr(clip_module, "MAX_CLIP_PIXELS", 3 * 64 * 48)
    with pytest.raises(VideoError, match="--frames 3 or fewer"):
        Clip.load("long", Video(clip.info, clip.frames))


def test_a_rates_file_gives_clips_their_own_levels(tmp_path):
    (tmp_path / "rates.csv").write_text('bus, 48,24,\r\n\r\n"a, b.y4m",7.5\r\n', "utf-16")
    ladder = Ladder(by_clip=read_rates(str(tmp_path / "rates.csv")))
    assert ladder.levels("bus.y4m") == [Level("kbps", 24), Level("kbps", 48)]
    assert ladder.levels("a, b.y4m") == [Level("kbps", 7.5)]
    assert ladder.levels("other.y4m") == list(DEFAULT_LEVELS)


@pytest.mark.parametrize("line", ["bus;24;48", "bus,24k", "bus,nan"])
def test_a_bad_line_of_rates_is_named(tmp_path, line):
    (tmp_path / "rates.csv").write_text(f"news,8\n{line}\n")
    with pytest.raises(SettingsError, match="line 2"):
        read_rates(str(tmp_path / "rates.csv"))
