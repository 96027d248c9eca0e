"""Picture files, alone and numbered."""

import cv2
import numpy as np
import pytest

from atomvc.errors import VideoError
from atomvc.video import read_video
from tests.support import files

CORNER = np.zeros((16, 32, 3), np.uint8)
CORNER[:8, :16] = 255


def assert_all_show_the_corner(video, count):
    images = [frame.to_bgr(video.info) for frame in video]
    assert [np.array_equal(image > 128, CORNER > 128) for image in images] == [True] * count


@pytest.mark.parametrize("first", [1, 3, 6])
def test_each_photo_is_turned_by_its_own_orientation(save, tmp_path, first):
    photos = [files.photo(CORNER, orientation) for orientation in (first, *range(1, 9))]
    photos.append(files.picture(".jpg", CORNER))
    for number, photo in enumerate(photos):
        save(f"{number}.jpg", photo)
    assert_all_show_the_corner(read_video(tmp_path / "%d.jpg"), 10)
    assert_all_show_the_corner(read_video(save("all.mjpeg", b"".join(photos))), 10)


def test_a_portrait_among_landscapes_is_of_another_size(save, tmp_path):
    save("1.jpg", files.photo(CORNER, 1))
    save("2.jpg", files.photo(CORNER.swapaxes(0, 1), 6))
    with pytest.raises(VideoError, match=r"2.jpg is 16x32 but the first picture is 32x16"):
        list(read_video(tmp_path / "%d.jpg"))


@pytest.mark.parametrize(
    ("suffix", "codec", "pixel_format"),
    [
        (".tga", "targa", "bgr24"),
        (".TGA", "targa", "bgra"),
        (".tga", "targa", "gray"),
        (".pcx", "pcx", "rgb24"),
        (".sgi", "sgi", "rgb24"),
        (".ras", "sunrast", "bgr24"),
        (".qoi", "qoi", "rgb24"),
        (".dpx", "dpx", "gbrp10le"),
        (".pam", "pam", "rgb24"),
        (".pbm", "pbm", "monow"),
        (".xbm", "xbm", "monow"),
        (".wbmp", "wbmp", "monob"),
        (".jp2", "jpeg2000", "rgb24"),
        (".tif", "tiff", "rgb48le"),
        (".webp", "libwebp", "yuv420p"),
    ],
)
def test_a_picture_of_any_format_is_one_frame(save, tmp_path, suffix, codec, pixel_format):
    for number in 1, 2:
        save(f"{number}{suffix}", files.still(CORNER, codec, pixel_format))
    assert_all_show_the_corner(read_video(tmp_path / f"1{suffix}"), 1)
    assert_all_show_the_corner(read_video(tmp_path / f"%d{suffix}"), 2)


def test_a_tiled_picture_is_refused_as_one(read_either_way, save, tmp_path):
    with pytest.raises(VideoError, match="tiled"):
        read_either_way(files.tiled_avif())
    save("1.avif", files.tiled_avif())
    with pytest.raises(VideoError, match="tiled"):
        read_video(tmp_path / "%d.avif")


def test_further_pages_and_a_phones_extra_pictures_get_a_warning(save, notices):
    main = files.with_segment(files.picture(".jpg", CORNER), 0xE2, b"MPF\0MM\0*" + bytes(8))
    gain_map = files.picture(".jpg", files.flat(9, (8, 8)))
    pages = cv2.imencodemulti(".tif", [CORNER, 255 - CORNER])[1].tobytes()
    for name, data in ("a.jpg", main + gain_map), ("a.tif", pages):
        assert_all_show_the_corner(read_video(save(name, data)), 1)
        assert f"{name}: it holds more than one picture" in notices.text
    notices.clear()
    assert_all_show_the_corner(read_video(save("b.tif", files.picture(".tif", CORNER))), 1)
    assert "more than one" not in notices.text


def test_an_animation_among_numbered_pictures_gets_a_warning(save, tmp_path, notices):
    save("1.gif", files.animation(".gif", files.numbered(2), [100, 100]))
    assert len(list(read_video(tmp_path / "%d.gif"))) == 1
    assert "only the first picture of each file" in notices.text


def test_transparency_is_mentioned_once_wherever_it_begins(save, tmp_path, notices):
    for number, alpha in enumerate([255, 100, 0]):
        save(f"{number}.png", files.picture(".png", np.full((4, 4, 4), alpha, np.uint8)))
    assert len(list(read_video(tmp_path / "%d.png"))) == 3
    assert notices.text.count("transparency is dropped") == 1
