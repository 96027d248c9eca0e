"""A picture written as PNG looks as a player shows its source."""

from fractions import Fraction

import av
import cv2
import numpy as np
import pytest

from atomvc.frame import Frame, VideoInfo
from atomvc.video import ReadOptions, read_video, write_video
from atomvc.video.reading.masks import with_masks
from tests.support import clips, files

RAMP = np.tile(np.arange(256, dtype=np.uint8), (16, 1))
ORANGE = np.array([20, 50, 200])
MATRIX_CODES = {"bt709": 1, "bt601": 6, "smpte240m": 7, "bt2020": 9}


@pytest.fixture
def shown(tmp_path):
    """A video's frames as they come back from PNG files."""

    def show(video):
        count = write_video(tmp_path / "shown/%d.png", video, video.info)
        paths = (tmp_path / f"shown/{number + 1}.png" for number in range(count))
        return np.array([cv2.imread(str(path)) for path in paths], int)

    return show


def orange(container, size, matrix, levels="limited", *, tagged=False, codec="libx264"):
    def tag(stream):
        stream.codec_context.colorspace = MATRIX_CODES[matrix]
        stream.codec_context.color_range = 2 if levels == "full" else 1

    scale = f"scale=out_color_matrix={matrix}:out_range={levels}:flags=accurate_rnd"
    return files.recording(
        container,
        [files.flat(ORANGE, size)] * 2,
        codec,
        filters=f"{scale},format=yuv420p",
        prepare=tag if tagged else lambda stream: None,
    )


@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("a.pgm", lambda: files.picture(".pgm", RAMP)),
        ("deep.pgm", lambda: files.picture(".pgm", RAMP.astype(np.uint16) * 257)),
        ("a.png", lambda: files.picture(".png", RAMP)),
        ("deep.png", lambda: files.picture(".png", RAMP.astype(np.uint16) * 257)),
        ("alpha.png", lambda: files.still(RAMP, "png", "ya8")),
        ("a.tif", lambda: files.picture(".tif", RAMP)),
        ("a.bmp", lambda: files.picture(".bmp", RAMP)),
        ("a.jpg", lambda: files.picture(".jpg", RAMP)),
        ("a.pfm", lambda: files.picture(".pfm", RAMP / np.float32(255))),
        ("a.tga", lambda: files.still(RAMP, "targa", "gray")),
        ("a_256x16.gray", RAMP.tobytes),
        ("a.y4m", lambda: b"YUV4MPEG2 W256 H16 F1:1 Cmono\nFRAME\n" + RAMP.tobytes()),
        (
            "a.avi",
            lambda: files.recording("avi", [cv2.merge([RAMP] * 3)], "ffv1", filters="format=gray"),
        ),
    ],
)
def test_grey_runs_from_black_to_white(save, shown, name, make):
    assert abs(shown(read_video(save(name, make()))) - RAMP[..., None]).max() <= 3


def test_grey_that_says_it_is_limited_is_believed(save):
    data = b"YUV4MPEG2 W256 H16 F1:1 Cmono XCOLORRANGE=LIMITED\nFRAME\n" + RAMP.tobytes()
    with read_video(save("a.y4m", data)) as video:
        assert video.info.full_range is False


def test_a_grey_mask_with_no_range_is_black_at_16_too(save):
    video = read_video(save("a.y4m", [clips.grey(RAMP)]))
    (frame,) = with_masks(video, save("mask.gray", RAMP.tobytes()), ReadOptions())
    assert np.flatnonzero(~frame.mask[0]).tolist() == [0, 16]


@pytest.mark.parametrize(
    ("size", "matrix", "resize"),
    [
        ((1280, 720), "bt709", "qcif"),
        ((1280, 720), "bt709", None),
        ((720, 1280), "bt709", "90x160"),
        ((1280, 536), "bt709", "qcif"),
        ((720, 576), "bt601", "qcif"),
        ((480, 640), "bt601", None),
        ((64, 36), "bt601", "1280x720"),
    ],
)
def test_video_with_no_matrix_has_that_of_its_own_size(save, shown, size, matrix, resize):
    path = save("a.mp4", orange("mp4", size, matrix))
    frames = list(read_video(path, frames=1))
    for copy in path, save("a.y4m", frames), save(f"a_{size[0]}x{size[1]}.yuv", frames):
        assert abs(shown(read_video(copy, resize=resize, frames=1)) - ORANGE).max() <= 5
    video = read_video(path, resize=resize, frames=1)
    write_video(path.with_name("b.mp4"), video, video.info)
    assert abs(shown(read_video(path.with_name("b.mp4"))) - ORANGE).max() <= 5


def test_raw_rgb_is_not_taken_for_untagged_hd(save, shown):
    path = save("a.raw", files.flat(ORANGE, (1280, 4)).tobytes())
    assert abs(shown(read_video(path, size="1280x4", pixel_format="bgr24")) - ORANGE).max() <= 3


@pytest.mark.parametrize("first", MATRIX_CODES)
def test_joined_recordings_take_the_colours_of_the_first(save, shown, first):
    kinds = [(first, "limited"), *((name, "full") for name in MATRIX_CODES), ("bt709", "limited")]
    data = b"".join(orange("mpegts", (32, 32), *kind, tagged=True) for kind in kinds)
    images = shown(read_video(save("a.ts", data)))
    assert len(images) == 12
    assert abs(images - ORANGE).max() <= 5


@pytest.mark.parametrize("turn", range(3))
def test_numbered_pictures_may_mix_grey_rgb_and_jpeg(save, tmp_path, shown, turn):
    colour, grey = files.flat(ORANGE), files.flat(230)
    kinds = [(".png", colour), (".jpg", colour), (".pgm", grey[..., 0])]
    kinds = kinds[turn:] + kinds[:turn]
    for number, (suffix, image) in enumerate(kinds):
        save(f"{number}.png", files.picture(suffix, image))
    for image, (_, source) in zip(shown(read_video(tmp_path / "%d.png")), kinds, strict=True):
        assert abs(image - np.atleast_3d(source)).max() <= 4


@pytest.mark.parametrize(
    ("tag", "code", "notice"),
    [("color_primaries", 12, "wide-gamut"), ("colorspace", 8, "colours will be wrong")],
)
def test_colours_that_cannot_be_kept_are_mentioned(save, notices, tag, code, notice):
    data = files.recording(
        "mp4", files.numbered(2), prepare=lambda stream: setattr(stream.codec_context, tag, code)
    )
    assert len(list(read_video(save("a.mp4", data)))) == 2
    assert notices.text.count(notice) == 1


@pytest.mark.parametrize("layout", ["gbrpf32le", "grayf32le"])
def test_linear_light_is_shown_as_a_screen_would(save, notices, layout):
    picture = av.VideoFrame(16, 16, layout)
    for plane in picture.planes:
        np.frombuffer(plane, "<f4")[:] = 0.18
    encoder = av.CodecContext.create("exr", "w")
    encoder.width, encoder.height, encoder.pix_fmt, encoder.time_base = 16, 16, layout, Fraction(1)
    video = read_video(save("a.exr", bytes(encoder.encode(picture)[0])))
    assert next(video).to_bgr(video.info).mean() / 255 == pytest.approx(0.46, abs=0.01)
    assert "linear" in notices.text


@pytest.mark.parametrize("full_range", [False, True])
@pytest.mark.parametrize("matrix", ["bt601", "bt709", "bt2020"])
def test_an_image_comes_back_under_any_colours(matrix, full_range):
    info = VideoInfo(32, 32, Fraction(10), full_range=full_range, matrix=matrix)
    image = files.flat((30, 200, 90))
    assert np.abs(Frame.from_bgr(image, info=info).to_bgr(info) - image.astype(int)).max() <= 2
