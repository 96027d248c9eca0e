import csv
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from atomvc.cli.main import run
from atomvc.tools.bench import encoder_under_test, runner
from atomvc.tools.parallel import workers

SAMPLE = Path(__file__).parents[2] / "sequences" / "bunny_qcif.yuv"
SMALL = ["--fps", "10", "--frames", "3", "--resize", "64x48", "--jobs", "1"]


@pytest.fixture
def bench(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *options: run(["bench", str(SAMPLE), *SMALL, "-o", "out", *options])


@pytest.fixture
def in_this_process(monkeypatch):
    monkeypatch.setattr(workers, "local_workers", ThreadPoolExecutor)


def points():
    return list(csv.DictReader(Path("out/curves.csv").read_text().splitlines()))


def test_bench_writes_its_results_and_resumes_without_encoding(bench, capfd, monkeypatch):
    assert bench("--peers", "x264,h263+") == 0
    table = capfd.readouterr().out
    assert table == Path("out/table.txt").read_text()
    assert [line.split()[0] for line in table.splitlines()[1:4]] == ["medium", "x264", "h263+"]
    assert table.splitlines()[2].endswith("%")
    assert len(points()) == 4 + 6 + 6
    for name in "curves.png", "bits_and_time.png", "frame_bunny_qcif.yuv.png":
        assert Path("out", name).read_bytes().startswith(b"\x89PNG")

    monkeypatch.delattr(workers.ProcessPoolExecutor, "submit")
    assert bench("--peers", "x264,h263+") == 0
    assert capfd.readouterr().out == table


@pytest.mark.usefixtures("in_this_process")
def test_a_variant_is_a_curve_of_its_own_and_changed_settings_are_measured_again(bench):
    options = ["--peers", "none", "--qp", "30,40", "--no-picture"]
    assert bench(*options, "--variant", "keyint=1") == 0
    sizes = {(point["encoder"], point["level"]): int(point["bytes"]) for point in points()}
    assert sizes["medium keyint=1", "30.0"] != sizes["medium", "30.0"] > sizes["medium", "40.0"]
    assert bench(*options, "--set", "keyint=1") == 0
    assert int(points()[-1]["bytes"]) == sizes["medium keyint=1", "30.0"]


@pytest.mark.usefixtures("in_this_process")
def test_a_change_to_the_codec_measures_only_its_own_curves_again(bench, monkeypatch):
    options, measure, names = ["--peers", "h263+", "--qp", "40", "--no-picture"], runner.measure, []
    assert bench(*options) == 0
    monkeypatch.setattr(encoder_under_test, "codec_fingerprint", lambda: "changed")
    monkeypatch.setattr(
        runner, "measure", lambda job: names.append(job.contender.name) or measure(job)
    )
    assert bench(*options) == 0
    assert names == ["medium"]


@pytest.mark.usefixtures("in_this_process")
def test_a_rates_file_sets_the_rates(bench):
    Path("rates.csv").write_text("bunny_qcif,10,20\n")
    assert bench("--peers", "none", "--rates", "rates.csv", "--no-picture", "--low-delay") == 0
    assert [(p["control"], p["level"]) for p in points()] == [("kbps", "10.0"), ("kbps", "20.0")]


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        (["--kbps", "8", "--qp", "30"], 2, "not both"),
        (["--kbps", "8k"], 2, "not a list of numbers"),
        (["--qp", "30,300"], 2, "qp cannot be 300"),
        (["--preset", "slow"], 2, "unknown preset 'slow'"),
        (["--peers", "av2"], 2, "unknown peer 'av2'"),
        (["--ffmpeg", "absent"], 2, "not an ffmpeg program"),
        (["--variant", "dct"], 2, "not KEY=VALUE"),
        (["--set", "kbps=8"], 2, "--kbps"),
        (["--rates", "rates.csv"], 2, "no line for bunny_qcif.yuv"),
        (["--picture-frame", "3"], 2, "no frame 3"),
        (["absent.y4m"], 1, "absent.y4m"),
    ],
)
def test_a_mistake_gets_one_line_before_any_work(bench, capfd, options, status, message):
    Path("rates.csv").write_text("foreman,10,20\n")
    assert bench("--quiet", *options) == status
    (line,) = capfd.readouterr().err.splitlines()
    assert message in line
    assert not Path("out").exists()


@pytest.mark.usefixtures("in_this_process")
def test_a_named_variant_is_judged_on_the_chosen_measure_in_each_form_of_table(bench):
    options = ["--peers", "none", "--qp", "24,30,36,42", "--no-picture", "--measure", "y"]
    assert bench(*options, "--variant", "all intra:keyint=1", "--plot-format", "svg") == 0
    figures = {
        (line["table"], line["row"], line["column"]): float(line["value"])
        for line in csv.DictReader(Path("out/table.csv").read_text().splitlines())
    }
    gain = figures["BD-PSNR of medium over", "all intra", "y"]
    assert gain > 0.5 and figures["medium against", "all intra", "y"] < -10
    assert f"{gain:+.2f}" in Path("out/table.md").read_text()
    assert "all intra" in Path("out/curves.svg").read_text()


@pytest.mark.usefixtures("in_this_process")
def test_one_rate_gives_each_variant_s_psnr_and_time(bench, capfd):
    assert bench("--peers", "none", "--kbps", "24", "--no-picture", "--variant", "a:keyint=1") == 0
    tables = capfd.readouterr().out.split("versions")[0]
    assert "n/a" not in tables and "encode s" in tables
    assert all(f"{float(point['y']):.2f}" in tables for point in points())


@pytest.mark.parametrize("options", [["--measure", "ssim"], ["--variant", "medium:keyint=1"]])
def test_an_unknown_measure_or_a_name_used_twice_is_a_usage_error(bench, options):
    assert bench(*options) == 2
