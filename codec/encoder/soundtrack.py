"""A stream's sound, which is coded beside its pictures and added to their units last of all.

Its rate is constant, so the pictures are simply given what it leaves.
"""

import logging
import math
from dataclasses import replace
from fractions import Fraction

from atomvc.bitstream.container import Unit
from atomvc.bitstream.header import Header, pack_header
from atomvc.bitstream.sound import (
    KBPS_PER_PACKET_BYTE,
    LONGEST_FRAME_SECONDS,
    PACKET_SAMPLES,
    SILENT,
    SoundLayout,
    allows_sound,
)
from atomvc.errors import SettingsError, require
from atomvc.frame import Frame
from atomvc.frame.sound import Tape, samples_before
from atomvc.settings import Settings

_GREEDY_SHARE = 0.5  # Sound that takes more of a stream than this gets a warning.

_log = logging.getLogger("atomvc")


def with_sound(header: Header, settings: Settings) -> Header:
    if settings.audio is not None and not allows_sound(header.info.fps.as_integer_ratio()):
        raise SettingsError(
            f"--audio cannot go with {header.info.fps} fps: "
            f"it needs a simple rate, with a frame at least every {LONGEST_FRAME_SECONDS} s"
        )
    return replace(header, sound=_layout_for(settings))


def bytes_of_sound(header: Header, settings: Settings, frame_count: int) -> int:
    """What the sound adds to a silent stream that has this header."""
    sounding = with_sound(header, settings)
    fields = len(pack_header(sounding)) - len(pack_header(header))
    return fields + sounding.sound_bytes(0, frame_count)


def less_sound(settings: Settings) -> Settings:
    """Those of the pictures alone. A size loses the sound's share when the length is known."""
    if settings.audio is None or settings.bytes:
        return settings
    if settings.highest_kbps:
        settings = settings.at_rate(settings.highest_kbps - _layout_for(settings).kbps)
    return replace(settings, audio=None)


def warn_if_starved(sound: float, whole: float, unit: str) -> None:
    if sound > _GREEDY_SHARE * whole:
        _log.warning(
            f"the sound takes {sound:g} of the {whole:g} {unit}, which starves the video: "
            f"it has only {whole - sound:g}"
        )


def _layout_for(settings: Settings) -> SoundLayout:
    if settings.audio is None:
        return SILENT
    return SoundLayout(math.floor(Fraction(settings.audio) / KBPS_PER_PACKET_BYTE))


class Soundtrack:
    """It hears each frame, and later gives each unit its packets. Without `audio` it does nothing.

    A packet lasts beyond the frame in which it starts, so a unit may wait for the next 67 ms.
    """

    def __init__(self, header: Header, settings: Settings) -> None:
        self.header = with_sound(header, settings)
        self._tape, self._packets = Tape(), bytearray()
        self._frames_heard = self._frames_dubbed = 0
        self._has_ended = False
        self._opus = None
        if settings.audio is not None:
            require("av", "--audio")
            from atomvc.host.opus import OpusEncoder

            self._opus = OpusEncoder(self.header.sound.packet_bytes)
            # Leaving out the first samples makes up for the encoder's delay.
            self._tape = Tape(self._opus.delay)
            if settings.highest_kbps:
                warn_if_starved(self.header.sound.kbps, settings.highest_kbps, "kbps")

    def hear(self, frame: Frame) -> None:
        """A frame that has no sound is silent."""
        fps, number = self.header.info.fps, self._frames_heard
        self._frames_heard += 1
        if self._opus is None:
            return
        start, end = samples_before(number, fps), samples_before(number + 1, fps)
        if frame.sound is not None:
            self._tape.add(frame.sound, start)
        while self._tape.taken + PACKET_SAMPLES <= end:
            self._code_a_packet()

    def end(self) -> None:
        self._has_ended = True

    def is_ready_for(self, frame_count: int) -> bool:
        """Whether the sound of the next so many frames is all known."""
        return self._has_ended or len(self._packets) >= self._bytes_for(frame_count)

    def dubbed(self, unit: Unit) -> Unit:
        """The next unit, with its sound."""
        size = self._bytes_for(unit.frame_count)
        while len(self._packets) < size:
            self._code_a_packet()
        sound, self._packets = bytes(self._packets[:size]), self._packets[size:]
        self._frames_dubbed += unit.frame_count
        return replace(unit, sound=sound) if sound else unit

    def _bytes_for(self, frame_count: int) -> int:
        return self.header.sound_bytes(self._frames_dubbed, frame_count)

    def _code_a_packet(self) -> None:
        assert self._opus is not None
        self._packets += self._opus.encode(self._tape.take_until(self._tape.taken + PACKET_SAMPLES))
