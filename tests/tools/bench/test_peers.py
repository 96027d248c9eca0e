import logging
import pickle
import re
from dataclasses import replace

import av
import pytest

from atomvc.errors import SettingsError
from atomvc.tools.bench import peers
from atomvc.tools.bench.ffmpeg_command import Ffmpeg, find_ffmpeg
from atomvc.tools.bench.job import Job, Level, PeerError, measure
from atomvc.tools.bench.peer_table import RECIPES
from atomvc.tools.bench.peers import Peer, find_peers


def installed(name, low_delay=False):
    found = find_peers([name], low_delay)
    return found[0] if found else pytest.skip(f"{name} is not installed")


@pytest.mark.parametrize("low_delay", [False, True])
@pytest.mark.parametrize("name", RECIPES)
def test_a_peer_trades_bits_for_quality_on_an_odd_size_in_silence(clip, name, low_delay, capfd):
    peer, odd = installed(name, low_delay), clip.opening(2).with_size(35, 19)
    finest, *_, coarsest = peer.levels(odd.name)
    fine, coarse = (measure(Job(odd, peer, level, shown_frame=1)) for level in (finest, coarsest))
    assert fine.point.bytes > coarse.point.bytes
    assert fine.point.y > max(coarse.point.y, 33)
    assert (fine.shown.width, fine.shown.height) == (35, 19)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("low_delay", [False, True])
@pytest.mark.parametrize("name", RECIPES)
def test_an_encoder_knows_every_option_that_it_is_given(name, low_delay):
    recipe = RECIPES[name]
    if recipe.encoder not in av.codecs_available:
        pytest.skip(f"PyAV has no {name}")
    supported = av.CodecContext.create(recipe.encoder, "w").supported_options
    known = {option.name for option in (*supported.generic, *supported.private)}
    assert known >= (recipe.low_delay_options if low_delay else recipe.options).keys()


def test_the_x264_banner_is_not_counted(clip):
    peer, level = installed("x264"), Level("quality", 30)
    with_banner = replace(peer, recipe=replace(peer.recipe, banner_filter=None))
    bare, whole = (measure(Job(clip, each, level)).point for each in (peer, with_banner))
    assert whole.bytes - bare.bytes > 500
    assert whole.y == bare.y


def test_a_job_gives_the_same_stream_after_travelling(clip):
    job = Job(clip, installed("h263+"), Level("quality", 7))
    here, there = measure(job).point, measure(pickle.loads(pickle.dumps(job))).point
    assert (here.bytes, here.y) == (there.bytes, there.y)
    assert here.kbps == pytest.approx(here.bytes * 8 / 0.4 / 1000)


def test_a_size_that_a_peer_cannot_code_is_a_peer_error(clip):
    with pytest.raises(PeerError, match="2400x48"):
        measure(Job(clip.with_size(2400, 48), installed("h263+"), Level("quality", 7)))


def test_a_worker_without_ffmpeg_gives_a_peer_error(clip, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert find_ffmpeg.__wrapped__() is None
    with pytest.raises(PeerError, match="cannot run ffmpeg"):
        measure(Job(clip, Peer("vp9", RECIPES["vp9"], ffmpeg=Ffmpeg("5")), Level("quality", 40)))


def test_missing_and_weakened_encoders_get_a_notice(clip, monkeypatch, caplog):
    monkeypatch.setattr(peers, "find_ffmpeg", lambda program: None)
    monkeypatch.setattr(av, "codecs_available", {"libvpx-vp9"})
    with caplog.at_level(logging.INFO):
        (vp9,) = find_peers(["libaom", "vp9"])
    assert "skipping libaom" in caplog.text
    assert vp9.name == "vp9 (one pass)"
    assert measure(Job(clip, vp9, Level("quality", 40))).point.y > 25


@pytest.mark.parametrize("name", ["x264", "x265", "svt-8", "vp9"])
def test_a_peer_of_pyav_names_its_version(name):
    if RECIPES[name].encoder not in av.codecs_available:
        pytest.skip(f"PyAV has no {name}")
    version = Peer(name, RECIPES[name]).version
    assert re.fullmatch(rf"{RECIPES[name].library} (core )?\d.*, in PyAV {av.__version__}", version)


@pytest.mark.parametrize("name", ["h263+", "x264", "x265", "svt-8", "libaom-4"])
def test_a_peer_runs_in_the_ffmpeg_that_is_given(clip, name):
    ffmpeg = find_ffmpeg()
    if not ffmpeg or RECIPES[name].encoder not in ffmpeg.encoders:
        pytest.skip(f"no ffmpeg with {name} is on the path")
    (peer,) = find_peers([name], program="ffmpeg")
    assert peer.version.endswith(f"in ffmpeg {ffmpeg.version}") and "unknown" not in peer.version
    assert measure(Job(clip, peer, peer.levels(clip.name)[0])).point.y > 33


def test_a_given_ffmpeg_comes_first_and_pyav_fills_in_with_a_notice(monkeypatch, notices):
    ffmpeg = Ffmpeg("9", "newer", frozenset({"libsvtav1"}))
    monkeypatch.setattr(peers, "find_ffmpeg", lambda program: ffmpeg)
    assert [peer.ffmpeg for peer in find_peers(["svt-4", "h263+"], False, "newer")] == [
        ffmpeg,
        None,
    ]
    assert "newer has no h263p" in notices.text


def test_an_unknown_peer_is_named_with_the_choices():
    with pytest.raises(SettingsError, match=r"'h264': choose from h263\+, x264"):
        find_peers(["h264"])
