"""Pictures that are cropped, that change their size or their shape, or that hold two fields."""

import struct
from fractions import Fraction

import av
import numpy as np
import pytest

from atomvc import psnr, read_video
from tests.support import clips, files


def with_clean_aperture(mov, size, offset):
    """Add a `clap` box to the track's description. The index must follow the data."""
    numbers = size[0], 1, size[1], 1, offset[0], 1, offset[1], 1
    box, data = struct.pack(">I4s8i", 40, b"clap", *numbers), bytearray(mov)
    place = data.index(b"avcC", data.index(b"moov")) - 4
    for kind in b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsd", b"avc1":
        start = data.rindex(kind, 0, place) - 4
        struct.pack_into(">I", data, start, struct.unpack_from(">I", data, start)[0] + len(box))
    return bytes(data[:place] + box + data[place:])


def remuxed(path, name):
    with av.open(str(path)) as source, av.open(str(path.with_name(name)), "w") as copy:
        track = copy.add_stream_from_template(source.streams.video[0], opaque=True)
        for packet in source.demux():
            if packet.size:
                packet.stream = track
                copy.mux(packet)
    return path.with_name(name)


@pytest.mark.parametrize("name", ["a.mov", "b.mkv"])
def test_a_container_s_crop_is_applied(noise, save, save_container, name):
    frames = noise(3, 320, 48)
    mov = with_clean_aperture(save_container("whole.mov", frames).read_bytes(), (40, 32), (-130, 4))
    path = save("a.mov", mov)
    video = read_video(path if name == path.name else remuxed(path, name))
    assert (video.info.width, video.info.height) == (40, 32)
    for whole, cut in zip(frames, video, strict=True):
        assert (cut.y == whole.y[12:44, 10:50]).all() and (cut.v == whole.v[6:22, 5:25]).all()


def test_pictures_of_a_later_size_are_scaled_only_once(save_container, save):
    frames = clips.natural(2, 176, 144)
    small = save_container("small.ts", clips.natural(3, 44, 36)).read_bytes()
    path = save("both.ts", small + save_container("full.ts", frames).read_bytes())
    assert psnr(frames, list(read_video(path, resize="qcif"))[3:]).mean.y == 100


@pytest.mark.parametrize(
    ("size", "aspect", "changes"),
    [
        ((64, 48), "4/3", True),
        ((96, 48), "1", True),
        ((32, 48), "2", False),
        ((32, 24), "1", False),
    ],
)
def test_a_change_of_shape_gets_a_warning(save, notices, size, aspect, changes):
    def part(size, aspect):
        def prepare(stream):
            stream.codec_context.sample_aspect_ratio = Fraction(aspect)

        return files.recording("mpegts", files.numbered(5, size=size), prepare=prepare)

    assert len(list(read_video(save("a.ts", part((64, 48), "1") + part(size, aspect))))) == 10
    assert ("aspect ratio changes" in notices.text) == changes


@pytest.mark.parametrize(
    ("size", "resize", "advice"),
    [((90, 160), "320x180", "81:256; --resize 180x320"), ((64, 48), "qcif", None)],
)
def test_a_resize_to_another_shape_names_a_better_size(noise, save, notices, size, resize, advice):
    read_video(save("a.y4m", noise(1, *size)), resize=resize).close()
    assert advice in notices.text if advice else "aspect" not in notices.text


@pytest.mark.parametrize("height", [3, 6, 8])
@pytest.mark.parametrize(("tag", "width"), [("422", 4), ("444", 8), ("411", 2)])
def test_the_chroma_of_two_fields_is_not_mixed(save, tag, width, height):
    chroma = np.resize(np.array([190, 70], np.uint8), height).repeat(width).tobytes()
    header = f"YUV4MPEG2 W8 H{height} F25:1 It C{tag}\nFRAME\n".encode()
    (frame,) = read_video(save("a.y4m", header + bytes(8 * height) + 2 * chroma))
    assert set(frame.v[::2].flat) == {190} and set(frame.v[1::2].flat) == {70}


def test_the_chroma_of_a_container_s_fields_is_not_mixed(save):
    image = files.flat((0, 0, 200))
    image[1::2] = 200, 0, 0
    data = files.recording("matroska", [image], "ffv1", filters="format=yuv422p,setfield=tff")
    (frame,) = read_video(save("a.mkv", data))
    assert frame.v[::2].min() > 200 and frame.v[1::2].max() < 128
