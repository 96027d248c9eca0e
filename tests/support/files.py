"""The bytes of small video and picture files, of the kinds that cameras and editors make."""

import io
import struct
from fractions import Fraction

import av
import cv2
import numpy as np

from atomvc.video.converting.filters import Filters


def flat(level, size=(32, 32)):
    """A BGR image of one colour, or of one grey level."""
    return np.full((size[1], size[0], 3), level, np.uint8)


def numbered(count, first=0, size=(32, 32)):
    """Images that `numbers_of` tells apart, even after lossy coding."""
    return [flat(6 * number, size) for number in range(first, first + count)]


def numbers_of(video):
    return [round(frame.to_bgr(video.info).mean() / 6) for frame in video]


def recording(
    container,
    images,
    codec="libx264",
    *,
    rate=10,
    milliseconds=None,
    start=0,
    filters="format=yuv420p",
    options=None,
    muxing=None,
    prepare=lambda stream: None,
):
    """Each image stays for its `milliseconds`, or for a period. Time begins at `start` periods."""
    file, convert = io.BytesIO(), Filters(filters)
    tick = Fraction(1, 1000 if milliseconds else rate)
    durations = milliseconds or [1] * len(images)
    times = (start + np.cumsum([0, *durations])).tolist()
    with av.open(file, "w", container, container_options=muxing or {}) as output:
        pictures = [convert.apply(av.VideoFrame.from_ndarray(image, "bgr24")) for image in images]
        quality = {"crf": "1"} if codec.startswith("libx26") else {"qmax": "2"}
        stream = output.add_stream(codec, rate, quality | (options or {}))
        encoder = stream.codec_context
        encoder.width, encoder.height = pictures[0].width, pictures[0].height
        encoder.pix_fmt, encoder.thread_count, encoder.time_base = pictures[0].format.name, 1, tick
        prepare(stream)
        for picture, time in zip(pictures, times, strict=False):
            picture.pts, picture.time_base, picture.pict_type = time, tick, 0
        for picture in *pictures, None:
            for packet in stream.encode(picture):
                packet.duration = durations[times.index(packet.pts)]
                output.mux(packet)
    return file.getvalue()


def still(image, codec, pixel_format):
    encoder = av.CodecContext.create(codec, "w")
    encoder.height, encoder.width = image.shape[:2]
    encoder.pix_fmt, encoder.time_base = pixel_format, Fraction(1)
    picture = av.VideoFrame.from_ndarray(image, "bgr24" if image.ndim == 3 else "gray")
    return b"".join(map(bytes, [*encoder.encode(picture), *encoder.encode(None)]))


def picture(suffix, image):
    return cv2.imencode(suffix, image)[1].tobytes()


def animation(suffix, images, milliseconds):
    if suffix == ".gif":
        return recording("gif", images, "gif", milliseconds=milliseconds, filters="format=gray")
    if suffix == ".png":
        last = {"final_delay": f"{milliseconds[-1]}/1000"}
        timing = {"milliseconds": milliseconds, "muxing": last}
        return recording("apng", images, "apng", filters="format=rgb24", **timing)
    frames = cv2.Animation()
    frames.frames, frames.durations = images, milliseconds
    return bytes(cv2.imencodeanimation(suffix, frames, [cv2.IMWRITE_WEBP_QUALITY, 100])[1])


def with_segment(jpeg, marker, content):
    return jpeg[:2] + struct.pack(">BBH", 0xFF, marker, len(content) + 2) + content + jpeg[2:]


def photo(upright, orientation):
    """A JPEG that is stored turned or mirrored, with the EXIF orientation that undoes it."""
    turned = upright.swapaxes(0, 1) if orientation > 4 else upright
    rows = -1 if orientation in (3, 4, 6, 7) else 1
    columns = -1 if orientation in (2, 3, 7, 8) else 1
    exif = b"Exif\0\0MM\0*" + struct.pack(">IHHHIHHI", 8, 1, 0x112, 3, 1, orientation, 0, 0)
    return with_segment(picture(".jpg", turned[::rows, ::columns].copy()), 0xE1, exif)


def tiled_avif():
    """A grid of two tiles of 64x64. Only its boxes are real: the tiles hold no picture."""

    def box(kind, *parts, version=None):
        body = b"".join(parts) if version is None else bytes([version, 0, 0, 0]) + b"".join(parts)
        return struct.pack(">I4s", 8 + len(body), kind) + body

    def words(*numbers):
        return struct.pack(f">{len(numbers)}H", *numbers)

    def head(data_offset):
        kinds = enumerate([b"grid", b"av01", b"av01"], 1)
        entries = [box(b"infe", words(item, 0), kind, b"\0", version=2) for item, kind in kinds]
        places = [words(item, 0, 1, 0, data_offset + 8 * (item - 1), 0, 8) for item in (1, 2, 3)]
        sizes = [box(b"ispe", words(0, width, 0, 64), version=0) for width in (128, 64)]
        uses = box(b"ipma", words(0, 3, 1, 0x101, 2, 0x102, 3, 0x102), version=0)
        return box(b"ftyp", b"avif\0\0\0\0avifmif1") + box(
            b"meta",
            box(b"hdlr", bytes(4), b"pict", bytes(13), version=0),
            box(b"pitm", words(1), version=0),
            box(b"iloc", words(0x4400, 3), *places, version=0),
            box(b"iinf", words(3), *entries, version=0),
            box(b"iref", box(b"dimg", words(1, 2, 2, 3)), version=0),
            box(b"iprp", box(b"ipco", *sizes), uses),
            version=0,
        )

    return head(len(head(0)) + 8) + box(b"mdat", words(0, 1, 128, 64), bytes(16))
