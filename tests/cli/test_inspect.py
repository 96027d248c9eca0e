import csv
import json
from pathlib import Path

import cv2
import numpy as np
import pytest

from atomvc import Frame, Settings, encode, inspect, read_video
from tests.support.streams import encoded

SAMPLE = Path(__file__).parents[2] / "sequences" / "bunny_qcif.yuv"


@pytest.fixture(scope="module")
def data():
    video = read_video(SAMPLE, fps=10, frames=6, resize="47x33")
    return encode(video, Settings.load("fast", overrides={"qp": 28, "keyint": 3}), threads=1)


@pytest.fixture(autouse=True)
def stream(save, data):
    return save("a.atv", data)


def test_text_json_and_csv_agree_with_the_file(atomvc, data):
    report = json.loads(atomvc("inspect a.atv --json").out)
    assert (report["width"], report["height"], report["fps"]) == (47, 33, 10)
    assert sum(frame["bits"] for frame in report["frames"]) == 8 * len(data)
    rows = list(csv.DictReader(atomvc("inspect a.atv --csv").out.splitlines()))
    assert [int(row["bits"]) for row in rows] == [frame["bits"] for frame in report["frames"]]
    assert sum(int(row["motion"]) for row in rows) == report["bits_by_kind"]["motion"]
    lines = atomvc("inspect a.atv").out.splitlines()
    assert lines[0].startswith(f"47x33, 10 fps, 6 frames, {len(data)} bytes")
    assert lines[-1].split() == ["total", str(8 * len(data)), "100.0%"]


def test_a_pipe_gives_the_same_report(atomvc, pipe, data):
    pipe(data)
    assert atomvc("inspect pipe") == atomvc("inspect a.atv")


def test_a_damaged_stream_is_reported_with_status_1(atomvc, save, data):
    save("cut.atv", data[:-20])
    result = atomvc("inspect cut.atv --json")
    assert result.status == 1
    assert json.loads(result.out)["damage"] in result.err


@pytest.mark.parametrize(
    "options",
    [
        "a.atv --draw blocks",
        "a.atv --draw atoms --seek 2",
        "a.atv --draw stages --zoom 1",
        "a.atv --draw buildup",
        "a.atv --draw dictionary --zoom 1",
        "--draw dictionary --dictionary gabor --zoom 1",
    ],
)
def test_each_view_can_be_one_picture(atomvc, tmp_path, options):
    assert atomvc(f"inspect {options} -o view.png").status == 0
    assert cv2.imread(str(tmp_path / "view.png")).std() > 0


def test_views_can_be_numbered_pictures_or_a_video(atomvc, tmp_path):
    atomvc("inspect a.atv --draw atoms --seek 1 --frames 3 --zoom 2 -o out/%02d.png")
    assert len(list(tmp_path.glob("out/*.png"))) == 3
    atomvc("inspect a.atv --draw blocks --zoom 3 -o blocks.mp4")
    assert len(list(read_video(tmp_path / "blocks.mp4"))) == 6


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        ("", 2, "STREAM"),
        ("a.atv --json --csv", 2, "only one"),
        ("a.atv -o x.png", 2, "--draw"),
        ("a.atv --draw atoms", 2, "-o FILE"),
        ("a.atv --draw vectors -o x.png", 2, "blocks"),
        ("a.atv --draw atoms -o x.doc", 2, "x.doc"),
        ("a.atv --draw atoms -o x%d.jpg", 2, ".png"),
        ("a.atv --draw atoms --frames 2 -o x.png", 2, "one frame"),
        ("a.atv --draw atoms --seek 6 -o x.png", 1, "no frames from 6"),
        ("a.atv --draw buildup --frames 1 -o x.png", 1, "atoms"),
        ("a.atv --draw atoms -o a.atv", 1, "also an input"),
        ("absent.atv", 1, "absent.atv"),
        (__file__, 1, "not an atomvc stream"),
    ],
)
def test_a_mistake_gets_one_line_and_no_file(atomvc, tmp_path, options, status, message):
    result = atomvc(f"inspect {options}")
    assert (result.status, result.out, result.err.count("\n")) == (status, "", 1)
    assert message in result.err
    assert [path.name for path in tmp_path.iterdir()] == ["a.atv"]


def test_the_psnr_plot_shows_the_frame_types_of_a_stream(atomvc, tmp_path):
    atomvc("decode a.atv -o a.y4m")
    for pair in "a.y4m a.atv", "a.atv a.y4m":
        assert atomvc(f"psnr {pair} --plot psnr.svg").status == 0
        assert "I frames" in (tmp_path / "psnr.svg").read_text()


def test_atoms_and_vectors_come_as_arrays_and_as_csv(atomvc, data):
    report = inspect(data)
    counts = np.bincount(report.atoms["frame"], minlength=6)
    assert counts.tolist() == [frame.atoms for frame in report.frames] and counts.any()
    for name, records in ("atoms", report.atoms), ("vectors", report.vectors):
        header, *rows = csv.reader(atomvc(f"inspect a.atv --{name}").out.splitlines())
        assert tuple(header) == records.dtype.names
        assert np.array(rows, float) == pytest.approx(np.array(records.tolist(), float), abs=0.01)


def test_the_vectors_of_a_pan_are_its_motion(bunny):
    frames = [
        Frame(bunny.y[2 * n :, 4 * n :][:64, :96], bunny.u[:32, :48], bunny.v[:32, :48])
        for n in range(2)
    ]
    vectors = inspect(encoded(frames, {"qp": 24}, "classic").stream).vectors
    medians = [np.median(vectors[name]) for name in ("frame", "frames_back", "dy", "dx")]
    assert medians == [1, 1, 2, 4]
