import csv
import json

import pytest

from atomvc.metrics import psnr
from atomvc.metrics.psnr_plot import draw_psnr
from atomvc.video import read_video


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
        (4, (16, 12), ["10 frames", "4 in the other", "--step 3"]),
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
