"""A dictionary that stays outside the stream, through each command that reads one."""

from pathlib import Path

import numpy as np
import pytest

from atomvc import Decoder, Receiver, Sender, Settings, StreamError, decode, read_video
from tests.support import clips
from tests.support.streams import parse, pixels

OWN = "--preset fast --set pursuit.dictionary=own.npz"
DETACHED = f"{OWN} --set pursuit.attach=false"


@pytest.fixture(autouse=True)
def files(atomvc, save):
    save("a.y4m", clips.natural(6, 48, 32), fps=10)
    for seed, name in enumerate(["own.npz", "other.npz"]):
        np.savez(name, bases=np.random.default_rng(seed).normal(size=(40, 7, 7)))


def attachment():
    return parse(Path("a.atv").read_bytes())[0].attachment


def test_a_costly_dictionary_is_named_with_the_way_out(atomvc):
    result = atomvc(f"encode a.y4m {OWN} --kbps 24 -o a.atv")
    assert "own.npz takes" in result.err and "pursuit.attach=false" in result.err


def test_a_stream_without_atoms_carries_no_dictionary(atomvc):
    assert atomvc(f"encode a.y4m {OWN} --set residual.coder=dct --qp 30 -o a.atv").status == 0
    assert not attachment()


def test_a_detached_dictionary_gives_the_same_pictures_for_a_few_bytes(atomvc):
    atomvc(f"encode a.y4m {OWN} --qp 20 -o whole.atv")
    assert "takes" not in atomvc(f"encode a.y4m {DETACHED} --qp 20 -o a.atv").err
    assert len(attachment()) == 8
    wanted = pixels(decode("whole.atv"))
    assert pixels(decode("a.atv", dictionary=["other.npz", "own.npz"])) == wanted
    assert pixels(read_video("a.atv", dictionary="own.npz")) == wanted
    decoder = Decoder(dictionary="own.npz")
    assert pixels([*decoder.push(Path("a.atv").read_bytes()), *decoder.finish()]) == wanted


def test_the_digest_is_of_the_bases_and_not_of_the_file(atomvc):
    atomvc(f"encode a.y4m {DETACHED} --qp 20 -o a.atv")
    np.savez_compressed("again.npz", note=np.arange(3), **np.load("own.npz"))
    assert len(list(decode("a.atv", dictionary="again.npz"))) == 6
    with pytest.raises(StreamError, match=attachment().hex()):
        list(decode("a.atv"))


@pytest.mark.parametrize(
    "line",
    [
        "decode a.atv -o b.y4m",
        "psnr a.y4m a.atv --plot b.png",
        "inspect a.atv --atoms",
        "inspect a.atv --draw atoms -o b.png",
        "encode a.atv --preset fast --qp 30 -o b.atv",
    ],
)
def test_a_reader_asks_for_the_dictionary_and_refuses_the_wrong_one(atomvc, line):
    atomvc(f"encode a.y4m {DETACHED} --qp 20 -o a.atv")
    missing, wrong = atomvc(line), atomvc(f"{line} --dictionary other.npz")
    assert missing.status == wrong.status == 1
    assert "--dictionary" in missing.err and "not other.npz" in wrong.err
    assert not list(Path().glob("b.*"))
    assert atomvc(f"{line} --dictionary own.npz").status == 0


@pytest.mark.parametrize(
    "options",
    [
        "--bytes 900",
        "--kbps 24 --low-delay --log log.csv",
        "--qp 24 --keyint 3 --jobs 2",
        "--kbps 24 --scalable --set residual.coder=dct",
    ],
)
def test_every_way_to_encode_can_leave_the_dictionary_out(atomvc, options):
    assert atomvc(f"encode a.y4m {DETACHED} {options} -o a.atv").status == 0
    assert len(attachment()) == 8
    assert len(list(decode("a.atv", dictionary="own.npz"))) == 6


def test_a_scalable_stream_is_cut_with_its_dictionary(atomvc):
    atomvc(f"encode a.y4m {DETACHED} --kbps 40 --scalable -o a.atv")
    assert atomvc("cut a.atv --kbps 30 --dictionary own.npz -o b.atv").status == 0
    assert Path("b.atv").stat().st_size < Path("a.atv").stat().st_size
    assert len(list(decode("b.atv", dictionary="own.npz"))) == 6


def test_a_link_carries_video_whose_dictionary_both_ends_have():
    video = read_video("a.y4m")
    choice = {"kbps": 40, "pursuit": {"dictionary": "own.npz", "attach": False}}
    sender = Sender(video.info, Settings.load("fast", overrides=choice))
    receiver, shown = Receiver(dictionary="own.npz"), []
    for frame in video:
        for packet in sender.push(frame):
            shown += receiver.push(packet)
    assert np.abs(shown[-1].y.astype(int) - frame.y).mean() < 8
