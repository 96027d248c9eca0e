"""`encode --log`: a row of CSV for each frame, with its size, its quality and what it took."""

import csv
import io
from dataclasses import asdict, fields

from atomvc.encoder import Packet
from atomvc.encoder.effort import Effort
from atomvc.encoder.header import own_dictionary
from atomvc.metrics import PsnrReport
from atomvc.settings import Settings
from atomvc.tools.inspect import inspect

COLUMNS = "frame", "type", "qp", "bits", "atoms", "y", "u", "v", *(f.name for f in fields(Effort))


class FrameLog:
    """A frame's share of the bits is known only from the whole stream, so that is kept."""

    def __init__(self, settings: Settings) -> None:
        self._dictionary = own_dictionary(settings)
        self._stream, self._quality = bytearray(), PsnrReport()
        self._efforts: list[Effort] = []

    def add(self, packet: Packet) -> None:
        self._stream += packet.data
        self._efforts += packet.efforts
        for source, picture in zip(packet.sources, packet.frames, strict=True):
            self._quality.add(source, picture)

    def to_csv(self) -> bytes:
        text = io.StringIO()
        writer = csv.DictWriter(text, COLUMNS, extrasaction="ignore", lineterminator="\n")
        writer.writeheader()
        report = inspect(bytes(self._stream), dictionary=self._dictionary, parts=False)
        for frame, decibels, effort in zip(
            report.frames, self._quality.frames, self._efforts, strict=True
        ):
            row = frame.columns() | {
                name: f"{value:.4f}" for name, value in decibels._asdict().items()
            }
            writer.writerow(row | {name: round(value, 6) for name, value in asdict(effort).items()})
        return text.getvalue().encode()
