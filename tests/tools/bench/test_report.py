import csv
import math
from dataclasses import replace

import cv2
import numpy as np
import pytest

from atomvc.tools.bench import figures
from atomvc.tools.bench.figures import draw_side_by_side, plot_curves, plot_trade_off
from atomvc.tools.bench.job import Outcome
from atomvc.tools.bench.report import format_csv, tabulate

AWKWARD_NAMES = ["=1+1.y4m", "$\\oops$.y4m", '_a, "b".y4m', "\u732b.y4m"]
VERSIONS = {"medium": "atomvc 1", "x264": "x264 core 164"}


@pytest.fixture
def curves(make_curve):
    return {
        "medium": make_curve([10, 20], [30, 33], seconds=[1, 1]),
        "x264": make_curve([5, 20, 40], [24, 30, 33], seconds=[0.125, 0.5, 9]),
    }


def format_tables(*arguments):
    return tabulate(*arguments).as_text()


def rows(table):
    return [line.split() for line in table.splitlines()]


def test_the_table_gives_bd_rates_and_speeds_at_equal_rates(curves):
    curves["medium"][0] = replace(curves["medium"][0], level=12.5)
    table = rows(format_tables({"a.y4m": curves}, ["medium"], VERSIONS))
    assert table[1] == ["medium", "10.0", "10.0", "-20.0%"]
    assert table[2] == ["x264", "26.7", "26.7", "+0.0%", "-50.0%"]


def test_the_summary_averages_clips_and_hides_no_unknown(curves, make_curve):
    even, apart = (curves | {"x264": make_curve([10, 20], q)} for q in ([30, 33], [40, 43]))
    for other, expected in (even, "-25.0%"), (apart, "n/a"):
        summary = format_tables({"a": curves, "b": other}, ["medium"], VERSIONS).split(
            "all 2 clips"
        )[1]
        assert rows(summary)[2][-1] == expected


def test_clip_names_stay_text_in_the_csv_file(curves):
    text = format_csv(dict.fromkeys(AWKWARD_NAMES, curves), VERSIONS).decode("utf-8-sig")
    points = list(csv.DictReader(text.splitlines()))
    assert [point["clip"] for point in points[::5]] == ["'=1+1.y4m", *AWKWARD_NAMES[1:]]
    assert (points[0]["encoder"], points[0]["kbps"], points[0]["yuv"]) == ("medium", "10", "30.0")


@pytest.mark.filterwarnings("error")
def test_names_stay_text_in_the_plot(curves):
    named = dict.fromkeys(AWKWARD_NAMES, curves["medium"])
    assert plot_curves(dict.fromkeys(AWKWARD_NAMES, named), ["medium"]).startswith(b"\x89PNG")


def test_the_side_by_side_picture_holds_the_frames_pixel_for_pixel(clip, curves):
    outcomes = {AWKWARD_NAMES[1]: Outcome(curves["medium"][0], clip.frames[3])}
    png = draw_side_by_side(clip, 0, outcomes)
    sheet = cv2.imdecode(np.frombuffer(png, np.uint8), cv2.IMREAD_COLOR)
    for frame in clip.frames[0], clip.frames[3]:
        tile = frame.to_bgr().repeat(6, 0).repeat(6, 1)
        left, top = cv2.minMaxLoc(cv2.matchTemplate(sheet, tile, cv2.TM_SQDIFF))[2]
        assert np.array_equal(sheet[top : top + 288, left : left + 384], tile)


def test_each_measure_has_its_own_bd_rate_and_the_mean_is_of_those_taken(curves):
    curves["x264"] = [replace(p, kbps=2 * p.kbps, worst=p.worst + 1.5) for p in curves["medium"]]
    table = rows(format_tables({"a": curves}, ["medium"], VERSIONS))
    assert table[4] == ["medium", "against", "yuv", "pooled", "worst", "vmaf", "mean"]
    assert table[5] == ["x264", "-50.0%", "-50.0%", "-29.3%", "-50.0%", "-44.8%"]
    assert ["x264", "x264", "core", "164"] in table
    curves["x264"] = [replace(point, vmaf=math.nan) for point in curves["x264"]]
    table = rows(format_tables({"a": curves}, ["medium"], VERSIONS))
    assert (table[4][-2:], table[5][-1]) == (["worst", "mean"], "-43.1%")


def test_bits_are_plotted_against_time_and_what_is_left_out_is_named(
    curves, make_curve, monkeypatch
):
    monkeypatch.setattr(figures, "rendered", lambda figure, *_: figure)
    curves["far"] = make_curve([10, 20], [50, 53])
    (axes,) = plot_trade_off({"a": curves}, ["medium"], VERSIONS | {"far": "far 1"}).axes
    points = {line.get_label(): line.get_xydata()[0].tolist() for line in axes.lines}
    assert points == {
        "atomvc 1": pytest.approx([100, 0]),
        "x264 core 164": pytest.approx([37.5, 100], 0.05),
    }
    assert axes.get_title().endswith(": far")


@pytest.mark.parametrize("count", [2, 12])
def test_a_legend_of_long_names_stays_within_the_picture(curves, count):
    names = [f"medium pursuit.search=multi-block pursuit.candidates={n} " * 2 for n in range(count)]
    png = plot_curves({"clip": dict.fromkeys(names, curves["medium"])}, names)
    picture = cv2.imdecode(np.frombuffer(png, np.uint8), cv2.IMREAD_GRAYSCALE)
    assert picture.shape[1] == 600
    assert picture[:, [0, -1]].min() == picture[-1].min() == 255
