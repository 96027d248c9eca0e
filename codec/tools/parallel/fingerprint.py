"""Telling whether two installs of atomvc would code alike."""

import functools
from hashlib import sha256
from pathlib import Path

import atomvc.bitstream


@functools.cache
def codec_fingerprint() -> str:
    """A digest of the codec's sources and tables, wherever and however they are installed."""
    top, syntax = Path(atomvc.__path__[0]), Path(atomvc.bitstream.__path__[0])
    paths = {path for folder in (top, syntax) for path in folder.rglob("*")}
    digests = sorted(
        sha256(_content(path)).digest()
        for path in paths
        if path.suffix in (".py", ".npz") and path.parent not in (top / "cli", top / "configs")
    )
    return sha256(b"".join(digests)).hexdigest()


def _content(path: Path) -> bytes:
    """Git for Windows changes the line ends of the sources that it checks out."""
    data = path.read_bytes()
    return data.replace(b"\r\n", b"\n") if path.suffix == ".py" else data
