"""What a stream's header says of its dictionary, beyond naming a shipped one.

Four varints: the number of bases that follow, or 0 for the shipped ones; the two-stage VQ's K and
N, or 0 and 0; and 1 if its sketch follows, or 0 for the shipped one. Then the bases, the sketch's
wavelets and its weights, if there are any, as little-endian int16 in one zlib stream.
"""

import zlib
from typing import NamedTuple

import numpy as np

from atomvc.bitstream.fields import Cursor, IncompleteError, MalformedError, varint
from atomvc.bitstream.symbols import MAX_BASES
from atomvc.core.atoms.approximation import WAVELETS, Sketch
from atomvc.core.atoms.dictionary import BASIS_BITS, SIDE
from atomvc.errors import StreamError
from atomvc.jit import Array

MAX_EIGENFUNCTIONS = 400
_SAMPLE = np.dtype("<i2")
_NORM_TOLERANCE = 1 << BASIS_BITS - 6  # rounding moves a norm by a quarter of this at most


class Attachment(NamedTuple):
    bases: Array | None = None
    sketch_size: tuple[int, int] = (0, 0)
    sketch: Sketch | None = None


def has_unit_norms(bases: Array) -> bool:
    """Synthesis and correlation rely on this to stay within their integers."""
    energies, one = np.square(bases, dtype=np.int64).sum(axis=(1, 2)), 1 << BASIS_BITS
    least, most = (one - _NORM_TOLERANCE) ** 2, (one + _NORM_TOLERANCE) ** 2
    return bool(((least <= energies) & (energies <= most)).all())


def is_sound(sketch: Sketch) -> bool:
    """Whether each function names wavelets that exist, and none twice."""
    ordered = np.sort(sketch.wavelets, axis=1)
    return bool(ordered.min() >= 0 and ordered.max() < len(WAVELETS) and np.diff(ordered).all())


def pack_attachment(attachment: Attachment) -> bytes:
    bases, sketch_size, sketch = attachment
    numbers = (0 if bases is None else len(bases), *sketch_size, int(sketch is not None))
    arrays = [array for array in (bases, *(sketch or ())) if array is not None]
    body = b"".join(array.astype(_SAMPLE).tobytes() for array in arrays)
    fields = b"".join(map(varint, numbers)) if any(numbers) else b""
    return fields + (zlib.compress(body, 9) if body else b"")


def read_attachment(data: bytes) -> Attachment:
    try:
        return _read(data) if data else Attachment()
    except (IncompleteError, MalformedError, zlib.error):
        raise unusable() from None


def unusable() -> StreamError:
    return StreamError("the stream's dictionary is malformed")


def _read(data: bytes) -> Attachment:
    cursor = Cursor(data)
    count, rows, columns, has_sketch = (cursor.varint() for _ in range(4))
    too_large = count > MAX_BASES or rows > MAX_EIGENFUNCTIONS or columns > len(WAVELETS)
    if too_large or bool(rows) != bool(columns) or has_sketch > bool(rows):
        raise MalformedError
    basis_samples = count * SIDE * SIDE
    samples = _inflate(data[cursor.position :], basis_samples + has_sketch * 2 * rows * columns)
    bases = samples[:basis_samples].reshape(count, SIDE, SIDE)
    sketch = Sketch(*samples[basis_samples:].reshape(2, rows, columns)) if has_sketch else None
    if not has_unit_norms(bases) or (sketch and not is_sound(sketch)):
        raise MalformedError
    return Attachment(bases if count else None, (rows, columns), sketch)


def _inflate(data: bytes, count: int) -> Array:
    """Exactly `count` samples; no more than that is ever inflated."""
    size = count * _SAMPLE.itemsize
    body = zlib.decompressobj().decompress(data, size + 1)
    if len(body) != size:
        raise MalformedError
    return np.frombuffer(body, _SAMPLE).astype(np.int16)
