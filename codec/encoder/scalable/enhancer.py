"""The layer above `UnitEncoder` that makes its units scalable."""

import math
from dataclasses import replace

from atomvc.bitstream.container import ContainerWriter, Unit
from atomvc.bitstream.fields import varint
from atomvc.bitstream.framing import max_unit_bytes
from atomvc.encoder.groups import EncodedFrame, EncodedUnit
from atomvc.encoder.header import sequence_for
from atomvc.encoder.scalable.search import Enhancement, choose_enhancement
from atomvc.frame import Frame, VideoInfo
from atomvc.host.frames import shown
from atomvc.jit.crew import Mapper
from atomvc.settings import Settings

_LAST_CORRECTION = 0.5  # the most of its bytes that the last unit gives or takes to land the rate


def base_settings(info: VideoInfo, settings: Settings) -> Settings:
    """Those of the base layer, less the byte that even an empty enhancement takes."""
    if settings.kbps is None:
        return replace(settings, scalable=False)
    kbps = settings.base_share * settings.kbps
    return replace(settings, scalable=False, kbps=max(kbps - 8 * info.fps / 1000, kbps / 2, 0.001))


class Enhancer:
    """Gives every frame the same bytes; at constant quality, bytes in proportion to its unit's."""

    def __init__(self, info: VideoInfo, settings: Settings, mapper: Mapper) -> None:
        settings.check_complete()
        self._sequence = sequence_for(info, settings)
        self.writer = ContainerWriter(self._sequence.header)
        self.frame_count = info.frame_count
        self._settings, self._map = settings, mapper
        self._credit = 0.0  # bytes earned and not yet spent
        self._most_credit = max(settings.buffer * info.fps - 1, 0) if settings.buffer else math.inf
        # An enhancement's QP was last found to lie this far from its frame's effective QP.
        self._qp_offset = 0
        self._frame_bytes, self._base_frame_bytes = (
            (each.kbps or 0) * 1000 / 8 / info.fps
            for each in (settings, base_settings(info, settings))
        )

    def enhance(self, encoded: EncodedUnit) -> tuple[Unit, list[Frame]]:
        """The unit with its enhancements, and its frames in coding order."""
        bases, room = encoded.frames, self._room(encoded.unit)
        found, frames = zip(*self._map(self._choose, bases, [room] * len(bases)), strict=True)
        offsets = [e.qp - b.decoded.effective_qp for e, b in zip(found, bases, strict=True)]
        self._qp_offset = round(sum(offsets) / len(offsets))
        parts = tuple(enhancement.data for enhancement in found)
        self._credit -= sum(len(part) + len(varint(len(part))) for part in parts)
        unit = replace(encoded.unit, enhancement=parts)
        self.writer.write(unit)
        return unit, list(frames)

    def _choose(self, base: EncodedFrame, room: int) -> tuple[Enhancement, Frame]:
        sequence, frame = self._sequence, base.decoded
        qp = frame.effective_qp + self._qp_offset
        found = choose_enhancement(sequence, frame, base.source, room, qp, self._settings.pursuit)
        return found, shown(sequence, frame, found.data)

    def _room(self, unit: Unit) -> int:
        """The bytes for each enhancement of a unit."""
        count, each = unit.frame_count, self._frame_bytes - self._base_frame_bytes
        if self._settings.kbps is None:
            self._credit += len(unit.payload) * (1 / self._settings.base_share - 1)
        else:
            self._credit = min(self._credit, each * self._most_credit) + each * count
            if self.writer.frame_count + count == self.frame_count:
                self._credit += self._last_correction(unit)
        most = max_unit_bytes(self.writer.header, count) - len(unit.payload)
        share = max(int(min(self._credit, most) / count), 0)
        return share - len(varint(share))

    def _last_correction(self, unit: Unit) -> float:
        """What the base layer has left of its own bytes; negative if it took too many."""
        writer, bare = self.writer, replace(unit, enhancement=(b"",) * unit.frame_count)
        written = writer.finished_size + writer.overhead(bare) + len(unit.payload)
        whole = self._frame_bytes * (writer.frame_count + unit.frame_count)
        left = whole - (written - unit.frame_count) - self._credit
        limit = _LAST_CORRECTION * self._credit
        return min(max(left, -limit), 0 if self._settings.buffer else limit)
