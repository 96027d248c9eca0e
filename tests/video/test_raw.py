import numpy as np
import pytest

from atomvc.errors import SettingsError, VideoError
from atomvc.video import read_video

QCIF_BYTES = 176 * 144 * 3 // 2


def interleave(first, second):
    return np.stack([first, second], axis=-1)


PACKERS = {
    "I420": lambda y, u, v: [y, u, v],
    "yv12": lambda y, u, v: [y, v, u],
    "nv12": lambda y, u, v: [y, interleave(u, v)],
    "nv21": lambda y, u, v: [y, interleave(v, u)],
    "yuv420p10le": lambda *planes: [(plane.astype("<u2") << 2) + 1 for plane in planes],
    "yuv420p16be": lambda *planes: [(plane.astype("u2") << 8).astype(">u2") for plane in planes],
    "p010le": lambda y, u, v: [(plane.astype("<u2") << 8) + 64 for plane in (y, interleave(u, v))],
    "yuv422p": lambda y, u, v: [y, *(plane.repeat(2, 0)[: len(y)] for plane in (u, v))],
}


@pytest.mark.parametrize("size", [(1, 1), (19, 19), (32, 16)])
@pytest.mark.parametrize("pixel_format", PACKERS)
def test_every_layout_of_a_picture_reads_the_same(noise, save, pixel_format, size):
    frames = noise(2, *size)
    data = b"".join(
        plane.tobytes() for frame in frames for plane in PACKERS[pixel_format](*frame.planes)
    )
    video = read_video(save("in.yuv", data), size=size, pixel_format=pixel_format)
    assert [frame.to_bytes() for frame in video] == [frame.to_bytes() for frame in frames]


def test_grey_gets_neutral_chroma(save):
    (frame,) = read_video(save("in_2x2.gray", bytes([1, 2, 3, 4])))
    assert list(frame.to_bytes()) == [1, 2, 3, 4, 128, 128]


@pytest.mark.parametrize("pixel_format", ["yuv", "cuda"])
def test_an_unknown_layout_is_refused_with_the_choices(save, pixel_format):
    with pytest.raises(SettingsError, match="nv12"):
        read_video(save("in_2x2.yuv", bytes(6)), pixel_format=pixel_format)


@pytest.mark.parametrize(
    ("name", "width"),
    [
        ("a_qcif.yuv", 176),
        ("A_CIF.YUV", 352),
        ("a.qcif", 176),
        ("a.cif", 352),
        ("a_4cif.yuv", 704),
        ("a_352x288_30.yuv", 352),
        ("a_cif_88x72.yuv", 88),
        ("pacific.yuv", 176),
        ("a_cif.bin", 352),
        ("100% caf\N{LATIN SMALL LETTER E WITH ACUTE} http:%d_cif.yuv", 352),
    ],
)
def test_the_size_comes_from_the_name(save, name, width):
    with read_video(save(name, bytes(16 * QCIF_BYTES))) as video:
        assert video.info.width == width


def test_what_is_assumed_is_said(save, notices):
    read_video(save("clip_nv12.yuv", bytes(QCIF_BYTES))).close()
    for option in "--size", "--fps", "--pixel-format":
        assert option in notices.text


def test_nothing_is_said_when_nothing_is_assumed(save, notices):
    read_video(save("clip_qcif.yuv", bytes(QCIF_BYTES)), fps=10).close()
    assert not notices.text


def test_a_partial_frame_is_reported_with_the_sizes_that_fit(save):
    path = save("a_cif.yuv", bytes(10 * QCIF_BYTES))
    with pytest.raises(VideoError, match=r"2 frames .* 76032 bytes left over.*176x144.*--frames 2"):
        read_video(path)
    assert len(list(read_video(path, frames=2))) == 2


def test_an_unnamed_size_that_is_not_qcif_asks_for_one(save):
    with pytest.raises(VideoError, match=r"--size.*320x240"):
        read_video(save("a.yuv", bytes(320 * 240 * 3 // 2)))


def test_a_pipe_needs_a_size_and_reports_what_is_left_over(pipe):
    with pytest.raises(VideoError, match="--size"):
        read_video(pipe(bytes([128]) * QCIF_BYTES, "first"))
    with pytest.raises(VideoError, match="2 frames of 2x2 with 3 bytes left over"):
        list(read_video(pipe(bytes(15), "second"), size="2x2"))


def test_a_size_past_the_limit_is_refused(save):
    with pytest.raises(VideoError, match="4096x2304"):
        read_video(save("a.yuv", bytes(6)), size="100000x100000")
