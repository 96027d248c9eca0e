"""A file's sound, mixed down and dealt out to its frames."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

import av

from atomvc.frame import Frame
from atomvc.frame.sound import SAMPLE_RATE, Tape, samples_before
from atomvc.video.notices import Notices
from atomvc.video.reading.ffmpeg.packets import MAX_BROADCAST_GAP, demux

_MOST_AHEAD = 600  # packets of video that may be read in search of the sound that goes with a frame
_LONGEST_OVERLAP = 0.5  # seconds; a clock that goes further back has started again


class SoundReader:
    """It reads both tracks in one pass, as a pipe demands, and keeps the video's packets queued."""

    def __init__(self, video: av.VideoStream, sound: av.AudioStream, notices: Notices) -> None:
        self._video, self._sound, self._notices = video, sound, notices
        self._packets = demux(video, sound)
        self._for_video: deque[av.Packet] = deque()
        self._for_sound: deque[av.Packet] = deque()
        self._tape = Tape()
        self._converter: Any = None
        self._converted: object = None  # the kind of samples that the converter takes
        self._origin = 0.0  # the time on the file's clock of the first frame
        self._next_time: float | None = None  # likewise, of the sample after the last

    def video_packets(self) -> Iterator[av.Packet]:
        while self._for_video or self._read_a_packet():
            if self._for_video:
                yield self._for_video.popleft()

    def add_to(self, frames: Iterable[Frame], start: float, fps: Fraction) -> Iterator[Frame]:
        """`start` is the first frame's time on the file's clock."""
        self._origin = start
        for number, frame in enumerate(frames, 1):
            end = samples_before(number, fps)
            while self._tape.end < end and self._has_more_sound():
                self._decode(self._for_sound.popleft())
            yield replace(frame, sound=self._tape.take_until(end))

    def _has_more_sound(self) -> bool:
        while not self._for_sound and len(self._for_video) < _MOST_AHEAD and self._read_a_packet():
            pass
        return bool(self._for_sound)

    def _read_a_packet(self) -> bool:
        if (packet := next(self._packets, None)) is None:
            return False
        is_video = packet.stream is not None and packet.stream.index == self._video.index
        (self._for_video if is_video else self._for_sound).append(packet)
        return True

    def _decode(self, packet: av.Packet) -> None:
        try:
            for decoded in self._sound.decode(packet):
                self._record(decoded)
        except av.FFmpegError:
            self._notices.warn("its sound is damaged, and what does not decode is silent")

    def _record(self, decoded: av.AudioFrame) -> None:
        kind = decoded.format.name, decoded.layout.name, decoded.sample_rate
        if kind != self._converted:
            self._converter, self._converted = av.AudioResampler("s16", "mono", SAMPLE_RATE), kind
        place = round((self._time_of(decoded) - self._origin) * SAMPLE_RATE)
        decoded.pts = None
        for converted in self._converter.resample(decoded):
            self._tape.add(converted.to_ndarray()[0], place)
            place += converted.samples

    def _time_of(self, decoded: av.AudioFrame) -> float:
        """Where recordings were joined the clock jumps, and the parts are played end to end."""
        expected = self._next_time
        time = decoded.time
        if time is None:
            time = self._origin if expected is None else expected
        if expected is not None and not -_LONGEST_OVERLAP <= time - expected <= MAX_BROADCAST_GAP:
            self._origin += time - expected
        self._next_time = time + decoded.samples / decoded.sample_rate
        return time


def sound_reader(video: av.VideoStream, notices: Notices) -> SoundReader | None:
    """For the track that a player would play, if there is one that can be decoded."""
    streams = video.container.streams
    track: Any = streams.best("audio")
    if track is None or track.codec_context is None:
        return None
    if len(streams.audio) > 1:
        notices.note(f"of its {len(streams.audio)} audio tracks, only track {track.index} is read")
    return SoundReader(video, track, notices)
