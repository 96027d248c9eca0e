"""Streams that every later release must decode to the same pictures, by version."""

import hashlib
import json
from pathlib import Path

from atomvc.decoder import decode
from tests.support import plugins  # noqa: F401  # A golden stream needs its coder.
from tests.support.streams import pixels

FOLDER = Path(__file__).parent
DICTIONARY = FOLDER / "dictionary.npz"  # for the streams that do not carry theirs

# For each released version: the `digest` of its golden streams, and that of its set of tables.
RELEASED = {
    1: ("58c8adfad0968e36", "0014acfbd4c810dc"),
    2: ("5afe6e493b050185", "59148bb57d3add3e"),
    3: ("d3242daccc39f6ad", "3a7c2df932e7a5a0"),
}


def folder_of(version):
    return FOLDER / f"v{version}"


def streams(version="*"):
    """By names such as `v1/medium`."""
    paths = sorted(FOLDER.glob(f"v{version}/*.atv"))
    return {f"{path.parent.name}/{path.stem}": path.read_bytes() for path in paths}


def expected_checksums():
    return {
        f"{path.parent.name}/{name}": value
        for path in sorted(FOLDER.glob("v*/checksums.json"))
        for name, value in json.loads(path.read_text()).items()
    }


def checksum(frames):
    """SHA-256 of the frames as raw I420, each followed by its mask, if any, at a byte a pixel."""
    return hashlib.sha256(b"".join(pixels(frames))).hexdigest()


def decoded(stream):
    return decode(stream, dictionary=DICTIONARY)


def decoded_checksums():
    return {name: checksum(decoded(stream)) for name, stream in streams().items()}


def digest(paths):
    """Of files' names and contents."""
    parts = (path.name.encode() + path.read_bytes() for path in sorted(paths))
    return hashlib.sha256(b"".join(parts)).hexdigest()[:16]
