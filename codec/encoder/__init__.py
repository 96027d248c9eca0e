"""All that an encoder chooses. Nothing here can change how a stored stream decodes.

This module is the way in: frames in, packets out. `groups` has the loop over a video, and `frame`
the choices for one frame.
"""

import itertools
import logging
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sized
from copy import copy
from dataclasses import dataclass, field, replace
from functools import partial

from atomvc.bitstream.container import ContainerWriter, Unit
from atomvc.encoder.desk import crew_for
from atomvc.encoder.effort import Effort
from atomvc.encoder.groups import EncodedUnit, UnitEncoder
from atomvc.encoder.header import warn_of_a_costly_dictionary
from atomvc.encoder.rate.corridor import rate_tolerance
from atomvc.encoder.rate.sized import SizedEncoder
from atomvc.encoder.scalable.enhancer import Enhancer, base_settings
from atomvc.encoder.shrinking import may_shrink, with_coded_size
from atomvc.encoder.soundtrack import Soundtrack, less_sound
from atomvc.encoder.warm_up import compile_inter_frames
from atomvc.errors import SettingsError, VideoError
from atomvc.frame import DEFAULT_FPS, Frame, VideoInfo, checked_frame, checked_frames, info_of
from atomvc.frame.arguments import instance, stream_bytes
from atomvc.host.frames import shown
from atomvc.jit.ahead import offer
from atomvc.settings import Settings

_log = logging.getLogger("atomvc")


@dataclass(frozen=True)
class Packet:
    """Bytes to append to the stream, and the frames that they hold, in display order."""

    data: bytes
    frames: tuple[Frame, ...] = ()  # They are as the decoder will show them.
    sources: tuple[Frame, ...] = ()
    efforts: tuple[Effort, ...] = field(default=(), kw_only=True, compare=False)  # for each frame

    def __post_init__(self) -> None:
        stream_bytes("data", self.data)
        for name in "frames", "sources":
            object.__setattr__(self, name, tuple(checked_frames(name, getattr(self, name))))


_Packer = Callable[[bytes], Packet]


class Encoder:
    """Iterate over what each call returns: the coding is done as the packets are asked for.

    `threads` defaults to the CPUs that the process may use. The bytes do not depend on it.
    """

    def __init__(self, info: VideoInfo, settings: Settings, threads: int | None = None) -> None:
        self.info = instance("info", info, VideoInfo)
        self.settings = instance("settings", settings, Settings)
        settings.check_complete()
        self._crew = crew = crew_for(info, threads)
        if crew.size > 1 and info.frame_count != 1:
            offer(partial(compile_inter_frames, settings))
        pictures = less_sound(settings)
        self._enhancer = Enhancer(info, pictures, crew.map) if settings.scalable else None
        base = base_settings(info, pictures) if settings.scalable else pictures
        self._units = (SizedEncoder if settings.bytes else UnitEncoder)(info, base, crew)
        self._soundtrack = Soundtrack((self._enhancer or self._units).writer.header, settings)
        self._writer = ContainerWriter(self._soundtrack.header)
        self._unwritten: deque[tuple[Unit, _Packer]] = deque()  # They wait for their sound.
        warn_of_a_costly_dictionary(self._writer.header, settings)
        # This is the writer as it stood when the last packet was given.
        self._given: ContainerWriter | None = copy(self._writer)
        self._frames_in = 0
        # Until the first packet, the frames are kept in case they should be coded smaller.
        self._pushed = list[tuple[Frame, bool]]() if may_shrink(info, settings) else None

    @property
    def kbps(self) -> float | None:
        """The rate or the cap. A new one holds from the next frame that is coded."""
        return self.settings.highest_kbps

    @kbps.setter
    def kbps(self, kbps: float) -> None:
        if self._units.rate is None or self._enhancer or kbps is None:
            raise SettingsError("only a stream that has a rate, and is not scalable, can change it")
        settings = self.settings.at_rate(kbps)
        settings.check_complete()
        self.settings = settings
        self._units.rate.set_rate(kbps - self._writer.header.sound.kbps)

    def push(self, frame: Frame, *, key: bool = False) -> Iterator[Packet]:
        """With `key`, the frame becomes a key frame, where decoding can start."""
        checked_frame(frame, self.info)
        # The frame may wait in the look-ahead, while its owner fills the same arrays again.
        mask = None if frame.mask is None else frame.mask.copy()
        focus = None if frame.focus is None else frame.focus.copy()
        own = Frame(frame.y.copy(), frame.u.copy(), frame.v.copy(), mask, focus, data=frame.data)
        self._frames_in += 1
        self._soundtrack.hear(frame)
        if self._pushed is not None:
            self._pushed.append((own, key))
        return self._packets(self._units.push(own, key))

    def finish(self) -> Iterator[Packet]:
        """Code the frames that are waiting, and end the stream."""
        if self._enhancer:
            self._enhancer.frame_count = self._frames_in
        self._soundtrack.end()
        yield from self._packets(self._last_units())
        writer, rate = self._writer, self._units.rate
        asked = self.settings
        if rate and writer.frame_count and not self._enhancer:
            asked = asked.at_rate(rate.corridor.mean_kbps + writer.header.sound.kbps)
        report_rate(asked, self.info, writer.finished_size, writer.frame_count)
        if rate and rate.corridor.bucket and rate.corridor.bucket.overflowed:
            _log.warning("the buffer overflowed even at the lowest quality: raise --buffer")
        yield from self.abort()

    def abort(self) -> list[Packet]:
        """End the stream after the packets given so far, even if a call was interrupted."""
        self._units.stop()
        self._crew.dismiss()
        writer, self._given = self._given, None
        return [Packet(writer.finish())] if writer else []

    def _last_units(self) -> Iterator[EncodedUnit]:
        """A size holds for a whole stream, so only one that is wholly in view is made smaller."""
        units, pushed = self._units.flush(), self._pushed
        if not (pushed and isinstance(self._units, UnitEncoder)):
            return units
        if (size := self._units.best_coded_size()) == "full":
            return units
        settings = less_sound(with_coded_size(self.settings, size))
        self._units = UnitEncoder(self.info, settings, self._crew)
        self._writer = ContainerWriter(
            replace(self._writer.header, tools=self._units.writer.header.tools)
        )
        for frame, key in pushed:
            self._units.push(frame, key)
        return self._units.flush()

    def _packets(self, units: Iterator[EncodedUnit]) -> Iterator[Packet]:
        yield from self._write_ready_units()
        for encoded in units:
            self._pushed = None
            self._unwritten.append(self._completed(encoded))
            yield from self._write_ready_units()

    def _completed(self, encoded: EncodedUnit) -> tuple[Unit, _Packer]:
        """The unit with all but its sound, and what makes a packet of its bytes."""
        unit, frames = encoded.unit, encoded.frames
        if self._enhancer:
            unit, pictures = self._enhancer.enhance(encoded)
        else:
            pictures = [shown(self._units.sequence, frame.decoded) for frame in frames]
        order = sorted(range(len(frames)), key=lambda i: frames[i].decoded.slot.number)
        return unit, partial(
            Packet,
            frames=tuple(_with_data(pictures[i], frames[i].source.data) for i in order),
            sources=tuple(frames[i].source for i in order),
            efforts=tuple(frames[i].effort for i in order),
        )

    def _write_ready_units(self) -> Iterator[Packet]:
        while self._unwritten and self._soundtrack.is_ready_for(self._unwritten[0][0].frame_count):
            unit, pack = self._unwritten.popleft()
            packet = pack(self._writer.write(self._soundtrack.dubbed(unit)))
            self._given = copy(self._writer)
            yield packet


def _with_data(picture: Frame, data: bytes) -> Frame:
    return replace(picture, data=data) if data else picture


def report_rate(settings: Settings, info: VideoInfo, size: int, frame_count: int) -> None:
    """Warn if a stream of `size` bytes missed the rate that was asked for."""
    if (asked := settings.highest_kbps) is None or not frame_count:
        return
    kbps = float(8 * size * info.fps / frame_count / 1000)
    if kbps > asked if settings.max_kbps else abs(kbps / asked - 1) > rate_tolerance(settings):
        verb = "reach" if kbps > asked else "use"
        _log.warning(f"could not {verb} {asked:g} kbps: the stream has {kbps:.2f} kbps")


def encode(
    frames: Iterable[Frame],
    settings: Settings,
    *,
    info: VideoInfo | None = None,
    threads: int | None = None,
) -> bytes:
    """A whole stream. `info` defaults to that of `frames` if it is a `Video`, else to 30 fps."""
    instance("settings", settings, Settings)
    info = info_of(frames) if info is None else instance("info", info, VideoInfo)
    remaining = checked_frames("frames", frames)
    if (first := next(remaining, None)) is None:
        raise VideoError("there are no frames to encode")
    info = info or VideoInfo(first.width, first.height, DEFAULT_FPS)
    if isinstance(frames, Sized):
        info = replace(info, frame_count=len(frames))
    if first.mask is not None:
        settings = replace(settings, shape=replace(settings.shape, enabled=True))
    if settings.audio and first.sound is None:
        _log.warning("the frames have no sound to carry: read_video(..., sound=True) reads it")
        settings = replace(settings, audio=None)
    if not settings.shape.enabled:
        remaining = _without_masks(remaining)
    encoder = Encoder(info, settings, threads)
    pushed = itertools.chain.from_iterable(map(encoder.push, itertools.chain([first], remaining)))
    return b"".join(packet.data for packet in itertools.chain(pushed, encoder.finish()))


def _without_masks(later_frames: Iterable[Frame]) -> Iterator[Frame]:
    """Refuse a mask that would be dropped, in a video whose first frame had none."""
    for number, frame in enumerate(later_frames, 1):
        if frame.mask is not None:
            raise VideoError(
                f"frame {number} has a mask but frame 0 has none: give every frame one, or no frame"
            )
        yield frame
