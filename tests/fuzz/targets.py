"""For each parser, a maker of inputs and a reader. A reader may raise only AtomvcError."""

import functools
import io
import itertools
import zipfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from atomvc.bitstream.container import ContainerReader, ContainerWriter, Unit
from atomvc.bitstream.fields import CHECKSUM_BYTES, checksum, varint
from atomvc.bitstream.formats import FORMATS, Tool
from atomvc.bitstream.framing import END_SYNC, KEY_SYNC, Mark, pack_mark
from atomvc.bitstream.header import Header, pack_header
from atomvc.core.atoms.approximation import Sketch
from atomvc.core.atoms.attachment import Attachment, pack_attachment, read_attachment
from atomvc.core.atoms.dictionary_file import read_dictionary_file
from atomvc.decoder import Decoder
from atomvc.errors import DamagedStreamError, StreamError
from atomvc.frame import VideoInfo
from atomvc.video import read_video
from tests import golden
from tests.fuzz.link import forged_packets, forged_reports, read_reports, receive
from tests.fuzz.mutation import mutated
from tests.support.kernels import awkward_bases
from tests.support.plugins import TRIAL_CODER
from tests.support.streams import parse, salvage

_SIDES = (1, 3, 8, 9, 16, 19, 24, 33, 70)
_MOST_PIXELS = 1100
_MARKS = [pack_mark(Mark(sync, n)) for sync in (KEY_SYNC, END_SYNC) for n in (0, 1, 4, 99, 1 << 34)]

_SKETCH = Sketch(np.arange(6, dtype="i2").reshape(3, 2), np.full((3, 2), 11585, "i2"))
_NPY_WORDS = [
    word.encode()
    for word in (
        "'|O'",
        "'<U9'",
        "True",
        "-1",
        "0,",
        "9" * 12,
        "(",
        "[",
        "{[]:",
        "\\",
        "\n ",
        "1.5",
    )
]

_Y4M_SAMPLES = {  # in a frame of 4x2
    **{"420jpeg": 12, "420mpeg2": 12, "420paldv": 12, "411": 12, "422": 16, "444": 24},
    **{"444alpha": 32, "mono": 8, "mono16": 16, "420p10": 24, "444p16": 48},
}
_Y4M_WORDS = [
    word.encode()
    for word in (
        *(" ", "\n", "\r\n", ":", "-", ".", "0", "9" * 12, "9" * 5000, "FRAME\n", "FRAME Ip\n"),
        *(" W0", " W4096 H2304", " W99999", " H1", " F0:0", " F1:9999999999", " A0:1", " Im"),
        *(" C", " X", " XYSCSS=420P9", " XCOLORRANGE=", " C420p16", " Cmono9", "é"),
    )
]


class Target(NamedTuple):
    make: Callable  # bytes, from a `random.Random`
    read: Callable  # takes the path of those bytes
    share: int  # of every hundred inputs; the slow readers get fewer


@functools.cache
def _samples():
    """The golden streams that need nothing else."""
    every = [(stream, *parse(stream)) for stream in golden.streams().values()]
    return [sample for sample in every if Tool.DETACHED_DICTIONARY not in sample[1].tools]


@functools.cache
def _attachments():
    """For the two-stage VQ, and with bases of its own."""
    return pack_attachment(Attachment(None, (12, 12))), pack_attachment(Attachment(awkward_bases()))


def damaged_container(random):
    """Half have the damage in their header, under a checksum that is made valid."""
    stream, header, _ = random.choice(_samples())
    if random.random() < 0.5:
        return mutated(random, stream, _MARKS)
    packed = pack_header(header)
    fields = mutated(random, packed[:-CHECKSUM_BYTES])
    return fields + checksum(fields) + stream[len(packed) :]


def read_container(path):
    """What is found must not depend on how the bytes arrive, and must give each frame once."""
    data, found = path.read_bytes(), []
    for piece in len(data) + 1, 7:
        reader, starts = ContainerReader(verify_first=True), range(0, len(data), piece)
        events = [event for start in starts for event in reader.push(data[start : start + piece])]
        found.append(events + reader.finish())
    assert found[0] == found[1]
    frames = 0
    for event in found[0]:
        assert event.first_frame == frames
        frames += event.frame_count
    assert frames <= 32 * len(data)


def damaged_stream(random):
    stream, header, _ = random.choice(
        [sample for sample in _samples() if _is_small(sample[1].info)]
    )
    packed = pack_header(header)
    return packed + mutated(random, stream[len(packed) :], _MARKS)


def decode_live(path):
    """Units are decoded before their checksums, so the damage reaches the syntax."""
    decoder = Decoder(verify_first=False)
    with suppress(DamagedStreamError):
        for frame in itertools.chain(decoder.push(path.read_bytes()), decoder.finish()):
            assert (frame.width, frame.height) == (decoder.info.width, decoder.info.height)


def forged_syntax(random):
    """A sound container, of any version and tools, around payloads that no encoder wrote."""
    _, header, units = random.choice(_samples())
    if random.random() < 0.8 or not _is_small(header.info):
        stream_format = random.choice(list(FORMATS.values()))
        tools = Tool(random.getrandbits(len(Tool))) & stream_format.tools
        tools &= ~Tool.DETACHED_DICTIONARY
        if random.random() < 0.7:  # It would displace our own residual coders too often.
            tools &= ~Tool.OUTSIDE_RESIDUAL
        two_stage, own = _attachments()
        attachment = two_stage if Tool.TWO_STAGE_DICTIONARY in tools else random.choice((b"", own))
        header = Header(_small_picture(random), tools, attachment, stream_format, TRIAL_CODER)

    def payload():
        real = random.choice(units).payload
        noise = random.randbytes(random.choice((2, 30, 600, 600)))
        runs = random.choice((b"", b"\xff" * 200, b"\x55" * 200))
        return random.choice((real, mutated(random, real), noise, noise, noise[:3] + runs, runs))

    writer, stream = ContainerWriter(header), b""
    counts = random.choice([(1, 1)] * 12 + [(2,)] * 4 + [(1, 1, 1), (1, 2), (1, 3), (4, 1, 2)])
    for index, count in enumerate(counts):
        layers = [payload() for _ in range(count if Tool.SCALABLE in header.tools else 0)]
        stream += writer.write(Unit(payload(), index == 0, count, tuple(layers)))
    return stream + writer.finish()


def decode_whole(path):
    frames, damage = salvage(stream := path.read_bytes())
    assert damage is None
    assert len(frames) == sum(unit.frame_count for unit in parse(stream)[1])


def forged_attachment(random):
    """A header whose dictionary is damaged inside or outside its zlib stream, and two frames."""
    bases, sketched = awkward_bases(), random.random() < 0.15
    numbers, body = (len(bases), 0, 0, 0), bases.astype("<i2").tobytes()
    if sketched:
        numbers = len(bases), *_SKETCH.weights.shape, 1
        body += mutated(random, np.array(_SKETCH, "<i2").tobytes())
    fields = b"".join(map(varint, numbers))
    attachment = fields + zlib.compress(body if sketched else mutated(random, body), 1)
    if random.random() < 0.7:
        attachment = mutated(random, attachment, [varint(1024), varint(1 << 34)])
    tools = random.choice((Tool(0), Tool.CONTEXT_ATOMS)) | Tool.TWO_STAGE_DICTIONARY * sketched
    info, stream_format = VideoInfo(8, 8, Fraction(10)), random.choice(list(FORMATS.values()))
    if random.random() < 0.1:
        tools |= Tool.DETACHED_DICTIONARY & stream_format.tools
    writer = ContainerWriter(Header(info, Tool(tools), attachment, stream_format))
    return writer.write(Unit(random.randbytes(300), True, 2)) + writer.finish()


def damaged_dictionary_file(random):
    """Half have the damage in one of their arrays, inside a sound archive."""
    bases = np.arange(1, 19).reshape(2, 3, 3).astype(random.choice(("<i2", ">f8", "<f2", "u1")))
    arrays, file = {"bases": bases, **_SKETCH._asdict()}, io.BytesIO()
    damaged = random.choice([*arrays, None, None, None])
    with zipfile.ZipFile(
        file, "w", random.choice((zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED))
    ) as npz:
        for name, array in arrays.items():
            np.save(npy := io.BytesIO(), array)
            data = (
                mutated(random, npy.getvalue(), _NPY_WORDS) if name == damaged else npy.getvalue()
            )
            with npz.open(f"{name}.npy", "w") as member:  # which stores no date
                member.write(data)
    return file.getvalue() if damaged else mutated(random, file.getvalue())


def read_dictionary(path):
    """Whatever is accepted must be fit to travel in a stream."""
    file = read_dictionary_file(str(path))
    bases, sketch = file.bases, file.sketch
    attachment = Attachment(bases, sketch.weights.shape if sketch else (0, 0), sketch)
    try:
        assert np.array_equal(read_attachment(pack_attachment(attachment)).bases, bases)
    except StreamError as error:
        raise AssertionError("a decoder would refuse it") from error


def damaged_y4m(random):
    colour, size = random.choice(list(_Y4M_SAMPLES.items()))
    tags = ["W4", "H2", "F30000:1001", "It", "A12:11", f"C{colour}", "XCOLORRANGE=FULL"]
    header = " ".join(random.sample(tags, len(tags))).encode()
    frames = b"".join(b"FRAME\n" + random.randbytes(size) for _ in range(2))
    return b"YUV4MPEG2" + mutated(random, b" " + header + b"\n" + frames, _Y4M_WORDS)


def read_y4m(path):
    with read_video(path) as video:
        sizes = [(frame.width, frame.height) for frame in video]
        assert sizes == [(video.info.width, video.info.height)] * video.info.frame_count


def _is_small(info):
    return info.width * info.height <= _MOST_PIXELS


def _small_picture(random):
    while not _is_small(info := VideoInfo(*random.choices(_SIDES, k=2), Fraction(10))):
        pass
    return info


TARGETS = {
    "container": Target(damaged_container, read_container, 30),
    "stream": Target(damaged_stream, decode_live, 1),
    "syntax": Target(forged_syntax, decode_whole, 15),
    "attachment": Target(forged_attachment, decode_whole, 3),
    "dictionary": Target(damaged_dictionary_file, read_dictionary, 16),
    "y4m": Target(damaged_y4m, read_y4m, 29),
    "packets": Target(forged_packets, receive, 4),
    "reports": Target(forged_reports, read_reports, 2),
}
