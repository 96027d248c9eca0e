"""A stream of at most so many bytes, and nearly that many.

The video is set aside until it ends, since only then is its rate known. One pass of rate control,
aimed a little under the limit, nearly always lands. If it does not, the video is coded again at
another rate. Nothing is given out before a pass is known to fit.
"""

import logging
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from atomvc.bitstream.container import ContainerWriter, Unit
from atomvc.encoder.effort import Effort
from atomvc.encoder.groups import EncodedFrame, EncodedUnit, UnitEncoder
from atomvc.encoder.header import sequence_for
from atomvc.encoder.rate.curves import QPS
from atomvc.encoder.rate.trials import Quality
from atomvc.encoder.soundtrack import bytes_of_sound, warn_if_starved
from atomvc.errors import SettingsError
from atomvc.frame import Frame, VideoInfo
from atomvc.frame.spool import Spool
from atomvc.host.stream import HostStream
from atomvc.jit.crew import Crew
from atomvc.settings import KBPS_RANGE, Settings

LEAST_SHARE = 0.97  # A stream should fill this share of the limit.

_AIM, _TOLERANCE = (1 + LEAST_SHARE) / 2, (1 - LEAST_SHARE) / 2
_MOST_PASSES = 8
_FAR_FROM_COARSEST = 51  # A pass with no base QP over this is larger than the coarsest can be.
_FAR_OFF = 1.5  # Rate control misses by this factor only what is out of its reach.

_log, _status = logging.getLogger("atomvc"), logging.getLogger("atomvc.status")


class _Pass(NamedTuple):
    asked: float  # The bytes that rate control aimed at.
    size: int
    units: list[Unit]
    base_qps: list[float]  # There is one for each frame, in coding order.
    efforts: list[Effort]  # likewise

    @property
    def is_far_off(self) -> bool:
        return not 1 / _FAR_OFF < self.size / self.asked < _FAR_OFF


class SizedEncoder:
    """Stands in for a `UnitEncoder` where the settings give `bytes`. All units come at `flush`."""

    rate = None

    def __init__(self, info: VideoInfo, settings: Settings, crew: Crew | None = None) -> None:
        settings.check_complete()
        assert settings.bytes is not None
        self._info, self._settings, self._crew = info, settings, crew
        self._limit = settings.bytes  # Once the length is known, this is the pictures' share.
        self._spool, self._keys = Spool("--bytes"), list[bool]()
        self._encoder: UnitEncoder | None = None
        self._passes: list[_Pass] = []
        self.sequence = sequence_for(info, settings)
        self.writer = ContainerWriter(self.sequence.header)
        if settings.low_delay:
            _log.info("with --bytes, the stream is written only when the video has ended")

    def push(self, frame: Frame, key: bool = False) -> Iterator[EncodedUnit]:
        self._spool.add(frame)
        self._keys.append(key)
        _status.debug("read %d frames", len(self._spool))
        return iter(())

    def flush(self) -> Iterator[EncodedUnit]:
        whole = self._limit
        sound = bytes_of_sound(self.sequence.header, self._settings, len(self._spool))
        if sound >= whole:
            raise SettingsError(
                f"the sound alone takes {sound} bytes, which leaves the video none of the {whole}: "
                "lower --audio, or send less of it with --duration"
            )
        warn_if_starved(sound, whole, "bytes")
        self._limit = whole - sound
        best = (
            self._best_pass()
            if len(self._spool)
            else _Pass(0, self.writer.finished_size, [], [], [])
        )
        if best.size > self._limit:
            info, fps = self._info, float(self._info.fps)
            raise SettingsError(
                f"at {info.width}x{info.height} and {fps:.5g} fps, this video cannot fit in "
                f"{whole} bytes: it needs at least {best.size + sound}; "
                "--fit, --resize or --step makes it smaller"
            )
        if best.units and best.size < LEAST_SHARE * self._limit:
            _log.warning(f"could not use {whole} bytes: the stream has {best.size + sound}")
        return self._replay(best)

    def stop(self) -> None:
        if self._encoder:
            self._encoder.stop()

    def _best_pass(self) -> _Pass:
        """The largest that fits, or else the coarsest, whose size does not depend on the limit."""
        asked: float | None = _AIM * self._limit
        while asked is not None:
            self._passes.append(self._code(asked))
            asked = self._next_aim()
        fitting = [each for each in self._passes if each.size <= self._limit]
        best = max(fitting, key=lambda each: each.size, default=None)
        if best and max(best.base_qps) <= _FAR_FROM_COARSEST:
            return best
        # Here a pass may beat the coarsest by a chance byte, but the least size must be one number.
        coarsest = self._code(0, Quality.at(QPS[-1]))
        return best if best and coarsest.size <= self._limit else coarsest

    def _next_aim(self) -> float | None:
        """None if the last pass landed, or if no other is likely to."""
        passes, last = self._passes, self._passes[-1]
        if LEAST_SHARE <= last.size / self._limit <= 1 or len(passes) == _MOST_PASSES:
            return None
        over = [each.asked for each in passes if each.size > self._limit]
        under = [each.asked for each in passes if each.size <= self._limit]
        if over and under:
            return math.sqrt(over[-1] * under[-1])
        if len(passes) > 1 and all(each.is_far_off for each in passes[-2:]):
            return None  # The video cannot be made that small, or has no use for that much.
        # Each pass that falls short of the mark makes the next stride longer.
        return last.asked * (_AIM * self._limit / last.size) ** len(passes)

    def _code(self, asked: float, quality: Quality | None = None) -> _Pass:
        """One pass that aims at `asked` bytes, or has every frame at one `quality`."""
        count, (least, most) = len(self._spool), KBPS_RANGE
        kbps = min(max(float(8 * asked * self._info.fps / count / 1000), least), most)
        info = replace(self._info, frame_count=count)
        settings = replace(self._settings, bytes=None, kbps=kbps, audio=None)
        encoder = self._encoder = UnitEncoder(info, settings, self._crew)
        assert encoder.rate is not None
        encoder.rate.corridor.tolerance, encoder.rate.fixed = _TOLERANCE, quality
        units, base_qps, efforts = [], list[float](), list[Effort]()
        for encoded in self._units_of(encoder):
            units.append(encoded.unit)
            base_qps += [frame.base_qp for frame in encoded.frames]
            efforts += [frame.effort for frame in encoded.frames]
            _status.debug("pass %d: %d/%d frames", len(self._passes) + 1, len(base_qps), count)
        return _Pass(asked, encoder.writer.finished_size, units, base_qps, efforts)

    def _units_of(self, encoder: UnitEncoder) -> Iterator[EncodedUnit]:
        for frame, key in zip(self._spool, self._keys, strict=True):
            yield from encoder.push(frame, key)
        yield from encoder.flush()

    def _replay(self, chosen: _Pass) -> Iterator[EncodedUnit]:
        """A pass keeps only its bytes, so that memory stays level. Decoding gives its pictures."""
        state = HostStream(self.sequence)
        spooled, base_qps, efforts = iter(self._spool), iter(chosen.base_qps), iter(chosen.efforts)
        for unit in chosen.units:
            first = self.writer.frame_count
            sources = {first + index: next(spooled) for index in range(unit.frame_count)}
            frames = [
                EncodedFrame(
                    sources[each.slot.number],
                    each.decoded,
                    next(base_qps),
                    None,
                    next(efforts),
                )
                for each in state.read_unit(replace(unit, first_frame=first))
            ]
            yield EncodedUnit(unit, self.writer.write(unit), frames)
