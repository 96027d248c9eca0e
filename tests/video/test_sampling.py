"""Chroma siting and field order, from a file and back into one."""

import pytest

from atomvc.metrics import psnr
from atomvc.video import read_video
from tests.support import clips, files

SITINGS = "left", "center", "topleft"
FIELDS = {"top": "tff", "bottom": "bff"}


def interlaced(container, codec, order, **others):
    return files.recording(
        container,
        files.numbered(3),
        codec,
        rate=25,
        filters=f"format=yuv420p,setfield={FIELDS[order]}",
        options={"flags": "+ildct+ilme"},
        **others,
    )


@pytest.mark.parametrize("siting", SITINGS)
@pytest.mark.parametrize(
    ("container", "codec"), [("mp4", "libx264"), ("mpegts", "libx264"), ("matroska", "ffv1")]
)
def test_the_siting_is_the_one_that_the_file_states(read_either_way, container, codec, siting):
    options = {"chroma_sample_location": siting}
    with read_either_way(
        files.recording(container, files.numbered(2), codec, options=options)
    ) as v:
        assert v.info.siting == siting


@pytest.mark.parametrize(
    ("container", "codec", "layout", "siting"),
    [
        ("mpeg", "mpeg1video", "yuv420p", "center"),
        ("vob", "mpeg2video", "yuv420p", "left"),
        ("avi", "mjpeg", "yuvj420p", "center"),
        ("avi", "mjpeg", "yuvj422p", "center"),
        ("mp4", "libx264", "yuv422p", "left"),
        ("avi", "rawvideo", "yuv420p", None),
    ],
)
def test_a_codec_may_fix_the_siting(save, container, codec, layout, siting):
    data = files.recording(container, files.numbered(9), codec, rate=25, filters=f"format={layout}")
    with read_video(save("input", data)) as video:
        assert video.info.siting == siting


@pytest.mark.parametrize("order", FIELDS)
@pytest.mark.parametrize(
    ("container", "codec"),
    [("avi", "mpeg4"), ("mpegts", "mpeg2video"), ("mp4", "libx264"), ("matroska", "ffv1")],
)
def test_the_pictures_say_which_field_is_first(read_either_way, container, codec, order):
    with read_either_way(interlaced(container, codec, order)) as video:
        assert video.info.field_order == order


@pytest.mark.parametrize(("degrees", "order"), [(90, "progressive"), (180, "bottom")])
def test_turning_a_picture_changes_its_fields(save, degrees, order):
    data = interlaced("mp4", "libx264", "top", prepare=lambda s: s.set_display_rotation(degrees))
    with read_video(save("a.mp4", data)) as video:
        assert (video.info.field_order, video.info.siting) == (order, None)


def test_a_field_order_that_is_lost_is_mentioned(save, notices):
    fields = interlaced("mpegts", "mpeg2video", "top")
    whole = files.recording("mpegts", files.numbered(3), "mpeg2video", rate=25)
    assert len(list(read_video(save("a.ts", whole + fields)))) == 6
    assert "only some pictures are interlaced" in notices.text
    with read_video(save("b.ts", fields), resize="32x16") as video:
        assert video.info.field_order == "progressive"
    assert "scaling mixes its fields" in notices.text
    read_video(save("c.y4m", b"YUV4MPEG2 W2 H2 F1:1 Im\nFRAME\n123456")).close()
    assert "changes from frame to frame" in notices.text


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv", "a.mov"])
@pytest.mark.parametrize(("order", "siting"), [("top", "center"), ("bottom", "topleft")])
def test_a_playable_file_keeps_both(save, name, order, siting):
    frames = clips.natural(4, 48, 40)
    video = read_video(save(name, frames, 25, field_order=order, siting=siting))
    assert (video.info.field_order, video.info.siting, video.info.fps) == (order, siting, 25)
    assert psnr(frames, video).mean.y > 38


@pytest.mark.parametrize("height", [1, 18, 19])
def test_each_field_is_padded_to_an_even_height(save, notices, height):
    with read_video(save("a.mp4", clips.noise(2, 16, height), field_order="bottom")) as video:
        assert (video.info.height, video.info.field_order) == (height + -height % 4, "bottom")
    assert "padded" in notices.text
