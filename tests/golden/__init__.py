"""Streams that every later release must decode to the same pictures."""

import hashlib
from pathlib import Path

from atomvc.decoder import decode
from tests.support.streams import pixels

FOLDER = Path(__file__).parent / "v1"
CHECKSUMS = FOLDER / "checksums.json"


def streams():
    return {path.stem: path.read_bytes() for path in sorted(FOLDER.glob("*.atv"))}


def checksum(frames):
    """SHA-256 of the frames as raw I420, each followed by its mask, if any, at a byte a pixel."""
    return hashlib.sha256(b"".join(pixels(frames))).hexdigest()


def decoded_checksums():
    return {name: checksum(decode(stream)) for name, stream in streams().items()}
