from dataclasses import replace
from fractions import Fraction

import av
import numpy as np
import pytest

from atomvc.errors import VideoError
from atomvc.frame import VideoInfo
from atomvc.video import read_video, write_video

GREY_FRAME = b"FRAME\n" + bytes([128]) * 6


def y4m(tags, *pictures, frame_line=b"FRAME\n"):
    return f"YUV4MPEG2 {tags}\n".encode() + b"".join(frame_line + picture for picture in pictures)


@pytest.mark.parametrize("piped", [False, True])
@pytest.mark.parametrize(
    ("tags", "frame_line"),
    [
        ("W16 H12", b"FRAME\n"),
        ("C420jpeg Ip F25:1 H12 A0:0 W16", b"FRAME\n"),
        ("W16 H12 F0:0 I? C420 X" + "x" * 300, b"FRAME\n"),
        ("W16  H12 Im Zunknown Xcaf\N{LATIN SMALL LETTER E WITH ACUTE}\r", b"FRAME Itii Xa=b\n"),
    ],
)
def test_any_ordinary_header_gives_the_same_frames(noise, save, pipe, piped, tags, frame_line):
    pictures = [frame.to_bytes() for frame in noise()]
    data = y4m(tags, *pictures, frame_line=frame_line)
    video = read_video(pipe(data) if piped else save("misnamed_qcif.yuv", data))
    assert video.info.frame_count == (None if piped else 3)
    assert [frame.to_bytes() for frame in video] == pictures


@pytest.mark.parametrize(
    ("tag", "field", "value"),
    [
        ("F24000:1001", "fps", Fraction(24000, 1001)),
        ("A128:117", "aspect", Fraction(128, 117)),
        ("It", "field_order", "top"),
        ("Ib", "field_order", "bottom"),
        ("C420", "siting", "center"),
        ("C420jpeg", "siting", "center"),
        ("C420mpeg2", "siting", "left"),
        ("C420paldv", "siting", "topleft"),
        ("XYSCSS=420MPEG2", "siting", "left"),
        ("XCOLORRANGE=FULL", "full_range", True),
        ("XCOLORRANGE=LIMITED", "full_range", False),
        ("XMATRIX=BT709", "matrix", "bt709"),
    ],
)
def test_a_tag_is_read_and_written_again(save, tmp_path, tag, field, value):
    video = read_video(save("in.y4m", y4m(f"W2 H2 {tag}") + GREY_FRAME))
    assert getattr(video.info, field) == value
    write_video(tmp_path / "out.y4m", video, video.info)
    with read_video(tmp_path / "out.y4m") as again:
        assert again.info == video.info


def test_the_longest_header_is_short_enough_for_ffmpeg(noise, tmp_path):
    fps, aspect = Fraction(2997003, 100000), Fraction(1234567891, 1134567890)
    info = VideoInfo(1000, 1000, fps, 1, aspect, False, "bt2020", "left", "top")
    write_video(tmp_path / "long.y4m", noise(1, 1000, 1000), info)
    assert (tmp_path / "long.y4m").read_bytes().index(b"\n") < 96
    with read_video(tmp_path / "long.y4m") as video, av.open(tmp_path / "long.y4m") as container:
        assert replace(video.info, aspect=aspect) == info
        assert video.info.aspect == pytest.approx(aspect, rel=1e-4)
        assert container.streams.video[0].average_rate == fps


@pytest.mark.parametrize(
    ("tag", "chroma", "expected", "notice"),
    [
        ("C422", [10, 20, 13, 20], [12, 20], "4:2:2 chroma is reduced"),
        ("C444", [1, 2, 50, 3, 4, 60], [3, 55], "4:4:4 chroma is reduced"),
        ("C411", [10, 20], [15, 15], "4:1:1 chroma is reduced"),
        ("Cmono", [], [128, 128], ""),
    ],
)
def test_chroma_is_averaged_to_420(save, notices, tag, chroma, expected, notice):
    (frame,) = read_video(save("in.y4m", y4m(f"W3 H2 F1:1 {tag}", bytes([*range(6), *chroma * 2]))))
    assert frame.to_bytes() == bytes([*range(6), *expected * 2])
    assert notice in notices.text


def test_deep_samples_are_rounded_with_a_notice(save, notices):
    samples = np.array([0, 1, 2, 1023, 513, 514], "<u2")
    (frame,) = read_video(save("in.y4m", y4m("W2 H2 C420p10", samples.tobytes())))
    assert list(frame.to_bytes()) == [0, 0, 1, 255, 128, 129]
    assert "10-bit samples are rounded" in notices.text


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"YUV4MPEG2 W2 H2", "header has no end"),
        (y4m("W2"), "no H tag"),
        (y4m("W0 H2"), "'W0'"),
        (y4m("W-2 H2"), "'W-2'"),
        (y4m("W2 H2 Ffast"), "'Ffast'"),
        (y4m("W2 H2 C423"), "'C423'"),
        (y4m("W2 H2"), "has no frames"),
        (y4m("W4097 H2"), "past the limit of 4096x2304; scale it down with --resize"),
        (y4m("W99999999999 H99999999999"), "past the limit of 4096x2304$"),
        (y4m("W2 H2") + GREY_FRAME * 2 + GREY_FRAME[:-1], "frame 2 lacks 1 byte; --frames 2"),
        (y4m("W2 H1") + GREY_FRAME * 2, "no FRAME line where frame 1"),
    ],
)
def test_a_broken_file_is_refused_before_its_first_frame(save, data, message):
    with pytest.raises(VideoError, match=message):
        read_video(save("in.y4m", data))


def test_the_whole_frames_of_a_truncated_file_can_be_asked_for(save):
    path = save("in.y4m", y4m("W2 H2") + GREY_FRAME * 2 + GREY_FRAME[:-1])
    assert len(list(read_video(path, frames=2))) == 2


def test_a_truncated_pipe_gives_its_whole_frames_first(pipe):
    video = read_video(pipe(y4m("W2 H2") + GREY_FRAME + GREY_FRAME[:-2]))
    next(video)
    with pytest.raises(VideoError, match="frame 1 lacks 2 bytes"):
        next(video)


def test_mutated_files_are_read_or_refused(save):
    random = np.random.default_rng(1)
    valid = y4m("W2 H2 F30000:1001 It A1:1 C420p10 XCOLORRANGE=FULL", bytes(12), bytes(12))
    for _ in range(300):
        data = bytearray(valid[: random.integers(len(valid) - 20, len(valid) + 20)])
        for position in random.integers(9, len(data), 2):
            data[position] = random.choice(list(b"0159: \n\xffWHFCp"))
        try:
            frames = list(read_video(save("in.y4m", bytes(data))))
        except VideoError:
            continue
        assert frames
