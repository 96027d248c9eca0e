"""A dictionary from a file, and its way through the stream's header."""

import zipfile
from dataclasses import replace

import numpy as np
import pytest

from atomvc.bitstream.container import ContainerWriter
from atomvc.bitstream.formats import Tool
from atomvc.core.atoms.approximation import Sketch
from atomvc.core.atoms.attachment import Attachment, pack_attachment, read_attachment
from atomvc.decoder import decode
from atomvc.encoder.atoms.papers.gabor import gabor_bases
from atomvc.errors import SettingsError, StreamError
from atomvc.tools.train.two_stage_vq import build_two_stage_vq
from tests.support import clips
from tests.support.streams import encoded, parse, pixels, round_trip

BASES = gabor_bases()[::37]
FRAMES = clips.natural(3, 24, 16)
FAST_VQ = {"pursuit.matcher": "two-stage-vq"}
VQ = FAST_VQ | {"pursuit.as_published": True}


@pytest.fixture
def file_of(tmp_path):
    def write(**arrays):
        np.savez(tmp_path / "own.npz", **arrays)
        return {"pursuit.dictionary": tmp_path / "own.npz", "qp": 22}

    return write


@pytest.mark.parametrize(
    ("preset", "matcher"), [("fast", {}), ("classic", {}), ("classic", VQ), ("classic", FAST_VQ)]
)
@pytest.mark.parametrize("shape", [(1, 1, 1), (9, 4, 7), (3, 35, 35)], ids=str)
def test_the_decoder_needs_nothing_but_the_stream(file_of, shape, preset, matcher):
    overrides = file_of(bases=np.random.default_rng(0).normal(size=shape))
    result = encoded(FRAMES, overrides | matcher, preset)
    overrides["pursuit.dictionary"].unlink()
    assert pixels(decode(result.stream)) == pixels(result.frames)


def test_a_built_two_stage_vq_travels_as_it_is(file_of):
    table = build_two_stage_vq(BASES, (8, 12))
    header, _ = parse(round_trip(FRAMES, file_of(**table) | VQ, "classic").stream)
    bases, size, sketch = read_attachment(header.attachment)
    assert size == (8, 12)
    assert np.array_equal(bases, BASES) and np.array_equal(sketch.weights, table["weights"])


@pytest.mark.parametrize(
    ("dictionary", "coefficients", "is_short"),
    [("gabor", 9, True), ("gabor", 300, False), ("learned", 9, True)],
)
def test_a_sketch_is_sent_only_if_it_is_not_shipped(dictionary, coefficients, is_short):
    size = {"pursuit.vq_eigenfunctions": 7, "pursuit.vq_coefficients": coefficients}
    result = round_trip(FRAMES, VQ | size | {"pursuit.dictionary": dictionary}, "classic")
    assert (len(parse(result.stream)[0].attachment) <= 5) == is_short


@pytest.mark.parametrize(
    ("arrays", "problem"),
    [
        ({"other": BASES}, "must hold 1 to 1024"),
        ({"bases": np.ones((2, 36, 3))}, "at most 35"),
        ({"bases": np.ones((1025, 1, 1))}, "1 to 1024"),
        ({"bases": np.zeros((2000, 35, 35), np.int8)}, "larger than"),
        ({"bases": np.zeros((2, 3, 3))}, "all zero"),
        ({"bases": np.full((2, 3, 3), np.nan)}, "not finite"),
        ({"bases": np.array([{}], object)}, "plain numbers"),
        ({"bases": BASES, "wavelets": np.zeros((2, 2), np.int16)}, "two-stage"),
    ],
)
def test_a_bad_file_is_refused_with_the_reason(file_of, arrays, problem):
    with pytest.raises(SettingsError, match=problem):
        encoded(FRAMES, file_of(**arrays))


def test_a_file_that_is_missing_or_no_archive_is_refused(save, tmp_path):
    for path, problem in (tmp_path / "gabr", "not gabor"), (save("x.npz", b"text"), "archive"):
        with pytest.raises(SettingsError, match=problem):
            encoded(FRAMES, {"pursuit.dictionary": path})


@pytest.mark.parametrize("name", ["bases", "weights"])
@pytest.mark.parametrize(
    "shape", [(0, 2**70, 1), (2**70, 0), (0, 2**40, 2**40), (-1, 2**70), (-1, -1, 3), (1,) * 99]
)
def test_an_array_that_claims_an_impossible_shape_is_refused(tmp_path, name, shape):
    with zipfile.ZipFile(tmp_path / "x.npz", "w") as npz, npz.open(f"{name}.npy", "w") as npy:
        header = {"descr": "<i2", "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(npy, header)
    with pytest.raises(SettingsError, match=r"x\.npz"):
        encoded(FRAMES, {"pursuit.dictionary": tmp_path / "x.npz"})


def test_a_sketch_that_spans_none_of_the_bases_is_refused(file_of):
    sketch = {"wavelets": np.zeros((1, 1), np.int16), "weights": np.zeros((1, 1), np.int16)}
    with pytest.raises(SettingsError, match="two-stage"):
        encoded(FRAMES, file_of(bases=BASES, **sketch) | VQ, "classic")


def sketch(wavelet, weight):
    return Attachment(None, (1, 1), Sketch(np.array([[wavelet]]), np.array([[weight]])))


@pytest.mark.parametrize(
    "attachment",
    [
        b"",
        b"\x80",
        b"\x01\x01\x01\x00not zlib",
        pack_attachment(Attachment(BASES, (4, 4)))[:-40],
        *map(
            pack_attachment,
            [
                Attachment(BASES * 2, (4, 4)),
                Attachment(BASES * 0, (4, 4)),
                Attachment(None, (401, 4)),
                Attachment(None, (400, 4)),
                Attachment(None, (4, 0)),
                sketch(1024, 100),
                sketch(-1, 100),
                sketch(0, 0),
            ],
        ),
    ],
    ids=range(12),
)
def test_a_malformed_attachment_is_refused(attachment):
    header, units = parse(encoded(FRAMES, {}, "classic").stream)
    tools = header.tools | Tool.TWO_STAGE_DICTIONARY
    writer = ContainerWriter(replace(header, tools=tools, attachment=attachment))
    with pytest.raises(StreamError, match="dictionary"):
        list(decode(b"".join([*map(writer.write, units), writer.finish()])))
