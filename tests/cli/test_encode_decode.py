import json
import os
import re
from fractions import Fraction
from pathlib import Path

import pytest

from atomvc.video import read_video

SAMPLE = Path(__file__).parents[2] / "sequences" / "bunny_qcif.yuv"
ENCODE = "encode in.y4m --qp 36 --preset fast"
TAGS = {"aspect": Fraction(12, 11), "full_range": True, "matrix": "bt709", "siting": "left"}


@pytest.fixture(autouse=True)
def clip(save):
    return save("in.y4m", list(read_video(SAMPLE, frames=6, resize="47x33")), "24000/1001", **TAGS)


def count_frames(path):
    return len(list(read_video(path)))


def test_decoding_gives_the_reconstruction_and_the_summary_is_true(atomvc, tmp_path):
    summary = atomvc(f"{ENCODE} --step 2 -o a.atv --recon recon.yuv").err.splitlines()[-1]
    assert atomvc("decode a.atv -o out.yuv").status == 0
    assert (tmp_path / "out.yuv").read_bytes() == (tmp_path / "recon.yuv").read_bytes()

    size = (tmp_path / "a.atv").stat().st_size
    kbps = size * 8 * (12000 / 1001) / 3 / 1000
    assert summary.startswith(f"47x33, 11.988 fps, 3 frames, {size} bytes, {kbps:.2f} kbps")
    for other in "out.yuv", "a.atv":
        luma = json.loads(atomvc(f"psnr in.y4m {other} --step 2 --json").out)["mean"]["y"]
        assert f"PSNR Y {luma:.2f}" in summary


def test_the_description_of_the_video_reaches_the_decoded_file(atomvc, clip, tmp_path):
    atomvc(f"{ENCODE} -o a.atv")
    atomvc("decode a.atv -o out.y4m")
    with read_video(clip) as source, read_video(tmp_path / "out.y4m") as decoded:
        assert decoded.info == source.info


def test_a_range_of_frames_can_be_decoded(atomvc):
    atomvc(f"{ENCODE} --keyint 2 -o a.atv --recon recon.y4m")
    atomvc("decode a.atv --seek 3 --frames 2 -o part.y4m")
    report = json.loads(atomvc("psnr recon.y4m part.y4m --seek 3 --frames 2 --json").out)
    assert report["global"]["all"] == 100
    assert atomvc("decode a.atv --seek 6 -o none.y4m").status in (1, 2)


def test_pipes_give_the_same_pictures_as_files(atomvc, start, clip, tmp_path):
    atomvc(f"{ENCODE} -o a.atv --recon recon.y4m")
    stream, _ = start("encode - --qp 36 --preset fast -o -").communicate(clip.read_bytes())
    decoded, _ = start("decode - -o -").communicate(stream)
    assert decoded == (tmp_path / "recon.y4m").read_bytes()


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("encode in.y4m -o old.y4m", 2, "kbps.*qp"),
        (f"{ENCODE} --kbps 24 -o old.y4m", 2, "kbps.*qp"),
        ("encode in.y4m --kbps much -o old.y4m", 2, "much"),
        (f"{ENCODE} --set residual.coder -o old.y4m", 2, "KEY=VALUE"),
        (f"{ENCODE} --set residual.koder=dct -o old.y4m", 2, "residual.koder"),
        (f"{ENCODE} --recon recon.doc -o old.y4m", 2, "recon.doc"),
        (f"{ENCODE} --recon old.y4m -o old.y4m", 1, "two outputs"),
        (f"{ENCODE} -o in.y4m", 1, "also an input"),
        (f"{ENCODE} --seek 6 -o old.y4m", 1, "past the end"),
        ("encode absent.y4m --qp 36 -o old.y4m", 1, "absent.y4m"),
        ("decode in.y4m -o old.y4m", 1, "in.y4m.* not an atomvc stream"),
    ],
)
def test_a_refusal_is_one_line_and_changes_no_file(atomvc, save, tmp_path, line, status, message):
    save("old.y4m", b"old")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    result = atomvc(line)
    assert (result.status, result.err.count("\n")) == (status, 1)
    assert re.search(message, result.err)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_pipe_that_breaks_leaves_a_valid_stream(atomvc, clip, pipe, tmp_path):
    pipe(clip.read_bytes()[:-10])
    result = atomvc("encode pipe --qp 36 --preset fast -o a.atv")
    assert result.status == 1
    assert "cut short" in result.err
    assert atomvc("decode a.atv -o out.y4m").status == 0
    assert count_frames(tmp_path / "out.y4m") == 5


@pytest.mark.skipif(os.name != "posix", reason="Windows kills the process outright")
def test_an_interrupt_leaves_a_valid_stream_of_the_frames_done(atomvc, start, clip, save, tmp_path):
    with start("encode - --qp 36 --preset fast --low-delay -o -") as process:
        process.stdin.write(clip.read_bytes())
        process.stdin.flush()
        stream = process.stdout.read(1)
        process.terminate()
        stream += process.stdout.read()
        assert process.wait() == 130
        frames_done = int(re.search(rb"(\d+) frames?,", process.stderr.read())[1])
    save("a.atv", stream)
    assert atomvc("decode a.atv -o out.y4m").status == 0
    assert count_frames(tmp_path / "out.y4m") == frames_done


def test_what_a_truncated_stream_still_holds_is_written(atomvc, save, tmp_path):
    atomvc(f"{ENCODE} --keyint 2 -o a.atv")
    stream = (tmp_path / "a.atv").read_bytes()
    save("cut.atv", stream[: len(stream) * 3 // 4])
    assert atomvc("decode cut.atv -o out.y4m").status == 1
    assert 2 <= count_frames(tmp_path / "out.y4m") < 6


def test_a_stream_named_as_a_playable_file_gets_a_warning(atomvc):
    assert "warning: a.mp4 is an atomvc stream" in atomvc(f"{ENCODE} --frames 1 -o a.mp4").err


def test_a_mask_is_coded_and_comes_back(atomvc, save, noise, tmp_path):
    masks = noise(6, 47, 33)
    for number, mask in enumerate(masks):
        mask.y[:] = 0
        mask.y[5:25, 8 + number : 30] = 255
    save("mask.y4m", masks)
    assert atomvc(f"{ENCODE} --mask mask.y4m -o a.atv").status == 0
    assert atomvc("decode a.atv -o out.y4m --mask shape.y4m").status == 0
    for mask, shape in zip(masks, read_video(tmp_path / "shape.y4m"), strict=True):
        assert (shape.y == mask.y).all()


def test_a_stream_without_a_shape_has_no_mask_to_write(atomvc, tmp_path):
    atomvc(f"{ENCODE} -o a.atv")
    assert "without --mask" in atomvc("decode a.atv -o out.y4m --mask shape.y4m").err
    assert not list(tmp_path.glob("[os]*.y4m"))


def test_raw_pixels_that_spell_the_signature_are_still_raw(atomvc, save):
    save("a_2x2.yuv", b"ATV\x01\x80\x80")
    assert atomvc("psnr a_2x2.yuv a_2x2.yuv").status == 0
