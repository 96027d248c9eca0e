import csv
import json
import os
from xml.etree import ElementTree

import pytest

from atomvc.cli.main import run
from atomvc.metrics import psnr
from atomvc.metrics.psnr_plot import draw_psnr
from atomvc.video import read_video
from tests.support import clips, files
from tests.support.streams import encoded


def mean_luma(result):
    assert result.status == 0, result.err
    return json.loads(result.out)["mean"]["y"]


def test_the_table_json_and_csv_give_the_same_figures(atomvc, noise, save):
    save("a.y4m", noise(seed=1))
    save("b.y4m", noise(seed=2))
    report = psnr(noise(seed=1), noise(seed=2))
    assert json.loads(atomvc("psnr a.y4m b.y4m --json").out) == report.to_dict()
    rows = list(csv.DictReader(atomvc("psnr a.y4m b.y4m --csv").out.splitlines()))
    assert [float(row["u"]) for row in rows] == pytest.approx(
        [f.u for f in report.frames], abs=1e-4
    )
    table = [line.split() for line in atomvc("psnr a.y4m b.y4m").out.splitlines()]
    assert [row[0] for row in table] == ["frame", "0", "1", "2", "mean", "global", "worst"]
    assert table[4][1] == f"{report.mean.y:.2f}"


def test_the_options_of_encode_line_the_two_up(atomvc, noise, save):
    frames = noise(12)
    save("a.y4m", frames)
    save("b.yuv", frames[2::3])
    assert mean_luma(atomvc("psnr a.y4m b.yuv --seek 2 --step 3 --frames 3 --json")) == 100


@pytest.mark.parametrize(
    "line", ["a.yuv b.y4m", "b.y4m a.yuv", "a.yuv c_16x12.yuv", "c_16x12.yuv a.yuv"]
)
def test_a_raw_side_takes_the_size_of_the_other(atomvc, noise, save, line):
    for name in "a.yuv", "b.y4m", "c_16x12.yuv":
        save(name, noise())
    assert mean_luma(atomvc(f"psnr {line} --json")) == 100


def test_size_describes_the_reference_when_it_is_resized(atomvc, noise, save):
    save("a.yuv", noise(3, 32, 24))
    save("b.yuv", noise(3, 16, 12))
    assert mean_luma(atomvc("psnr a.yuv b.yuv --size 32x24 --resize 16x12 --json")) < 100


def test_the_pixel_format_reaches_the_other_side_only_where_it_fits(atomvc, noise, save):
    frames = noise()
    save("grey.yuv", b"".join(frame.y.tobytes() for frame in frames))
    save("decoded.yuv", frames)
    save("a.y4m", frames)
    for pair in "grey.yuv decoded.yuv", "grey.yuv grey.yuv", "a.y4m grey.yuv":
        assert mean_luma(atomvc(f"psnr {pair} --size 16x12 --pixel-format gray --json")) == 100


@pytest.mark.parametrize(
    ("count", "size", "expected"),
    [
        (4, (16, 12), ["10 frames", "4 in the other", "--frames 4"]),
        (7, (16, 12), ["10 frames", "7 in the other", "--frames 7"]),
        (12, (16, 12), ["10 frames", "12 in the other", "--frames 10"]),
        (10, (8, 8), ["16x12", "8x8", "--resize 8x8"]),
    ],
)
@pytest.mark.parametrize("piped", [False, True])
def test_a_mismatch_gives_both_sides_and_the_remedy(
    atomvc, noise, save, pipe, piped, count, size, expected
):
    save("a.y4m", noise(10))
    other = save("b.y4m", noise(count, *size))
    result = atomvc(f"psnr a.y4m {(pipe(other.read_bytes()) if piped else other).name}")
    assert (result.status, result.out) == (1, "")
    assert all(part in result.err for part in expected), result.err


def test_a_plot_shows_names_as_text(atomvc, noise, save, tmp_path):
    save("$a_{$.y4m", noise())
    assert atomvc("psnr $a_{$.y4m $a_{$.y4m --plot p.png").status == 0
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


def test_a_plot_shows_the_types_of_coded_frames(noise):
    coded = [("I", 900), ("B", 40), ("P", 200)]
    assert b"B frames" in draw_psnr(psnr(noise(), noise(seed=1)), "title", "svg", coded)


def test_a_plot_never_replaces_an_input(atomvc, noise, save):
    picture = save("a.png", noise(1))
    before = picture.read_bytes()
    assert atomvc("psnr a.png a.png --plot a.png").status == 1
    assert picture.read_bytes() == before


@pytest.mark.parametrize(
    ("ours", "theirs", "warning"),
    [
        ({"matrix": "bt709"}, {"matrix": "bt601"}, "is bt709 and that of the other bt601"),
        ({"full_range": True}, {"full_range": False}, "full range and the other limited"),
        ({"matrix": "bt709"}, {"matrix": "bt709"}, None),
        ({"matrix": "bt709"}, {}, None),
    ],
)
def test_colours_that_differ_get_one_warning(atomvc, noise, save, notices, ours, theirs, warning):
    paths = save("a.y4m", noise(), **ours), save("b.y4m", noise(), **theirs)
    errors = atomvc("psnr a.y4m b.y4m").err
    assert errors.count("warning") == bool(warning)
    notices.clear()
    psnr(*map(read_video, paths))
    assert (warning in errors and warning in notices.text) if warning else not notices.text


def test_raw_hd_has_no_matrix_to_differ_in(atomvc, noise, save):
    save("a.y4m", noise(1, 1280, 2), matrix="bt601")
    save("b.yuv", noise(1, 1280, 2))
    assert [atomvc(f"psnr {line}").err for line in ("a.y4m b.yuv", "b.yuv a.y4m")] == ["", ""]


@pytest.mark.parametrize(
    ("kept", "advice"),
    [
        (slice(7), "; --frames 7 compares"),
        (slice(None, None, 7), "; --step 7 would"),
        (slice(None, 21, 3), "; --step 3 --frames 7 would"),
    ],
)
@pytest.mark.parametrize("piped", [False, True])
def test_the_advice_follows_from_what_the_videos_show(atomvc, save, pipe, piped, kept, advice):
    frames = clips.natural(45)
    save("a_48x40.yuv", frames)
    other = save("b.atv", encoded(frames[kept], {"qp": 38}, "fast").stream)
    result = atomvc(f"psnr a_48x40.yuv {(pipe(other.read_bytes()) if piped else other).name}")
    assert advice in result.err


def test_an_object_measured_without_its_mask_gets_a_warning(atomvc, save):
    frames = clips.with_moving_disc(clips.natural(2))
    save("a.y4m", frames)
    save("mask.y4m", [clips.grey(255 * frame.mask) for frame in frames])
    save("b.atv", encoded(frames, {"shape.enabled": True}, "fast").stream)
    assert atomvc("psnr a.y4m b.atv").err.count("--mask") == 1
    assert "--mask" not in atomvc("psnr a.y4m b.atv --mask mask.y4m").err


def test_a_grey_picture_that_is_decoded_to_png_reads_as_its_stream_does(atomvc, bunny, save):
    save("a.png", files.picture(".png", bunny.y))
    assert atomvc("encode a.png --qp 0 --set intra.coder=btc -o a.atv").status == 0
    assert atomvc("decode a.atv -o b.png").status == 0
    figures = {mean_luma(atomvc(f"psnr {pair} --json")) for pair in ("a.png a.atv", "a.png b.png")}
    assert figures == {psnr(read_video("a.png"), read_video("b.png")).mean.y}


@pytest.mark.parametrize("tags", [{"full_range": True}, {"matrix": "bt709"}], ids=str)
@pytest.mark.parametrize("pair", ["a.y4m %d.png", "%d.png a.y4m"])
def test_rgb_takes_the_colours_of_the_other_side(atomvc, save, pair, tags):
    for name in "a.y4m", "%d.png":
        save(name, clips.natural(2), **tags)
    result = atomvc(f"psnr {pair} --json")
    assert mean_luma(result) > 50
    assert "warning" not in result.err


@pytest.mark.skipif(os.name != "posix", reason="needs control characters in a file's name")
def test_a_name_with_control_characters_stays_text(noise, save, tmp_path, capfd):
    path = str(save("a\x1b[2J\nb_16x12.yuv", noise()))
    assert run(["psnr", path, path, "--plot", str(tmp_path / "p.svg")]) == 0
    assert ElementTree.parse(tmp_path / "p.svg").getroot().tag.endswith("svg")
    capfd.readouterr()
    for arguments in [path + "c", "-o", "-"], [path, "-o", path], [path, "-o", path + ".mp4"]:
        run(["encode", *arguments, "--qp", "40", "--preset", "fast"])
        said = capfd.readouterr().err
        assert r"a\x1b[2J\nb" in said and "\x1b" not in said


def test_several_videos_share_one_table_and_one_plot(atomvc, noise, save, tmp_path):
    for seed, name in enumerate("abc"):
        save(f"{name}.y4m", noise(seed=seed))
    alone = {
        name: json.loads(atomvc(f"psnr a.y4m {name} --json").out) for name in ("b.y4m", "c.y4m")
    }
    assert json.loads(atomvc("psnr a.y4m b.y4m c.y4m --json").out) == alone
    rows = list(csv.DictReader(atomvc("psnr a.y4m b.y4m c.y4m --csv").out.splitlines()))
    assert [row["video"] for row in rows] == [n for n in alone for _ in noise()]
    assert atomvc("psnr a.y4m b.y4m c.y4m --plot both.svg").out.split()[:2] == list(alone)
    assert all(name in (tmp_path / "both.svg").read_text() for name in alone)


def test_of_several_videos_the_one_that_does_not_fit_is_named(atomvc, noise, save):
    save("a.y4m", noise())
    save("small.y4m", noise(3, 8, 8))
    result = atomvc("psnr a.y4m a.y4m small.y4m")
    assert result.status == 1 and "small.y4m" in result.err
