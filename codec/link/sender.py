"""Frames in, packets out."""

import math
import secrets
from copy import deepcopy
from dataclasses import replace
from datetime import datetime
from fractions import Fraction

import numpy as np

from atomvc.encoder.desk import crew_for
from atomvc.encoder.groups import UnitEncoder
from atomvc.encoder.header import warn_of_a_costly_dictionary
from atomvc.errors import SettingsError, VideoError
from atomvc.frame import Frame, VideoInfo, checked_frame
from atomvc.frame.arguments import (
    finite_number,
    flag,
    instance,
    positive_number,
    stream_bytes,
    whole_number,
    wrong,
)
from atomvc.host.frames import shown
from atomvc.host.stream import HostStream
from atomvc.link.channel import Channel
from atomvc.link.messages import Stamp, pack_message
from atomvc.link.outbox import MOST_LOSS, Outbox
from atomvc.link.packets import (
    LARGEST_PACKET,
    SERIALS,
    SMALLEST_PACKET,
    End,
    Piece,
    Report,
    read_packet,
    unwrapped,
)
from atomvc.link.protection import Protection, usual_markup
from atomvc.link.sealing import Sealed, Unsealed
from atomvc.link.secret import checked_secret
from atomvc.link.throttle import Throttle
from atomvc.settings import Settings

REFRESH_SECONDS = 4  # between key frames, while no report comes

_LEAST_SILENCE = 8  # frames without a report, before a two-way sender stops counting on them
_USUAL_BUFFER = 1.0  # seconds, or else two frames if those last longer
_LONGEST_BUFFER = 3600.0
_MOST_REPEAT_SECONDS = 0.5  # of the link; coding past a longer gap is cheaper than filling it
_KEPT = 32  # frames after the last that was reported, any of which a receiver may be stuck at
_END_MARKS = 5
_LEAST_ROOM = 0.5  # of a frame's share; with less, the frame would only wait and grow old


class Sender:
    """Call `push` or `skip` once for each frame's time. It does no I/O and reads no clock.

    `settings.kbps` and `settings.buffer` count every byte of the packets, and `packet_overhead`
    more for each. So does `settings.max_kbps`, with which it sends only what `settings.qp` needs.
    No packet is longer than `packet_bytes`.

    A `two_way` sender learns from the reports given to `feedback`: the loss, starting from
    `expected_loss`, and the capacity, which it follows down to `min_kbps`. While none come, it
    sends a key frame every four seconds. Its calls may be given the time as `now`, in seconds on
    any steady clock. Without that it counts in frames.

    With a `secret`, packets and reports are authenticated, and encrypted unless `sign_only`.
    `threads` defaults to the CPUs that the process may use. The frames' bytes do not depend on it.
    """

    def __init__(
        self,
        info: VideoInfo,
        settings: Settings,
        packet_bytes: int = 200,
        two_way: bool = True,
        expected_loss: float = 0.05,
        *,
        min_kbps: float | None = None,
        packet_overhead: int = 0,
        secret: bytes | None = None,
        sign_only: bool = False,
        threads: int | None = None,
    ) -> None:
        self.info = replace(instance("info", info, VideoInfo), frame_count=None)
        self._two_way = flag("two_way", two_way)
        self._settings = _with_a_buffer(instance("settings", settings, Settings), info)
        packet_bytes = whole_number("packet_bytes", packet_bytes, SMALLEST_PACKET)
        loss, serial = _checked_loss(expected_loss), secrets.randbelow(SERIALS)
        secret = checked_secret(secret, flag("sign_only", sign_only))
        self._sealing = Sealed(secret, sign_only, serial) if secret else Unsealed()
        self._packet_overhead = whole_number("packet_overhead", packet_overhead, 0)
        overhead = self._packet_overhead + self._sealing.overhead
        least_frames = _LEAST_SILENCE if self._two_way else 1
        self._refresh_frames = max(math.floor(REFRESH_SECONDS * info.fps), least_frames)

        self._channel = Channel(self.info, self._settings, usual_markup(loss))
        lowest = _checked_floor(min_kbps, self.kbps)
        self._throttle = Throttle(self._channel, float(info.fps), lowest, loss)
        self._crew = crew_for(self.info, threads)
        self._encoder = UnitEncoder(self.info, self._settings, self._crew, corridor=self._channel)
        self._header = self._encoder.writer.header
        warn_of_a_costly_dictionary(self._header, self._settings, REFRESH_SECONDS)
        self._outbox = Outbox(serial, loss, overhead)
        longest = min(packet_bytes, LARGEST_PACKET) - self._sealing.overhead
        self._protection = Protection(longest, self._refresh_frames, overhead)

        self.time = self.skipped = 0  # frames so far, and those of them that were not coded
        self.total_bytes = 0  # as they count in the rate
        self._origin: float | None = None  # the caller's time at frame 0, once it has given any
        self._turn_began = 0.0
        self._last_key = 0
        self._last_report: int | None = None
        self._last: Stamp | None = None
        self._kept: dict[int, tuple[Stamp, HostStream]] = {}  # by the frame's number
        self._resume_from: tuple[Stamp, HostStream] | None = None
        self._wants_key = self._has_resumed = self._has_ended = False

    @property
    def kbps(self) -> float:
        """The highest rate. A new one holds from the next frame."""
        assert self._settings.highest_kbps
        return self._settings.highest_kbps

    @kbps.setter
    def kbps(self, kbps: float) -> None:
        self._settings = _with_a_buffer(self._settings.at_rate(kbps), self.info)
        self._throttle.highest = self.kbps

    @property
    def capacity(self) -> float:
        """What it takes the link to carry, in kbps, from `min_kbps` to `kbps`."""
        return self._throttle.kbps

    @property
    def loss(self) -> float:
        """The share of packets that it takes to be lost by chance, and plans parity for."""
        return self._outbox.loss

    @property
    def measured_loss(self) -> float | None:
        """The share of all packets that reports have told of as lost. None if none has come."""
        if self._last_report is None:
            return None
        return self._outbox.lost / max(self._outbox.reported, 1)

    @property
    def backlog(self) -> float:
        """The seconds for which the link is taken to be still busy."""
        return max(self._channel.backlog, self._channel.queue)

    @property
    def round_trip(self) -> float | None:
        """The seconds from a packet to the report of it. None while no reports come."""
        frames = self._round_trip_frames()
        return None if frames is None else float(frames / self.info.fps)

    def start_at(self, start_time: datetime) -> None:
        """Say when the first frame is taken, if `info` could not. It goes with each key frame."""
        self.info = replace(self.info, start_time=start_time)
        self._header = replace(self._header, info=self.info)

    def push(self, frame: Frame, *, key: bool = False, now: float | None = None) -> list[bytes]:
        """The packets to send now. With `key`, the next frame that is coded is a key frame.

        A frame is skipped, with its data, if the link has no room for it.
        """
        checked_frame(frame, self.info)
        self._wants_key |= flag("key", key)
        return self._take_turn(frame, self._clock(now))

    def skip(self, *, now: float | None = None) -> list[bytes]:
        """Let a frame's time pass without a frame. Returns any repeats that are due."""
        return self._take_turn(None, self._clock(now))

    def left_at(self, now: float) -> None:
        """Say when the last packets really left, so that coding them is not taken for a queue."""
        self._throttle.capacity.deliveries.note_departure(self._turn_began, self._clock(now))

    def feedback(self, report: bytes, *, now: float | None = None) -> None:
        """Take in what `Receiver.feedback` gave. Anything else is ignored."""
        report, seconds = stream_bytes("report", report), self._clock(now)
        found = read_packet(self._sealing.open(report) or b"")
        if not (self._two_way and isinstance(found, Report) and self._outbox.accepts(found)):
            return
        self._last_report = self.time
        outbox, capacity = self._outbox, self._throttle.capacity
        capacity.hear(unwrapped(found.serial, outbox.next_serial), *outbox.news_in(found), seconds)
        if found.decoded is not None:
            self._kept = {n: kept for n, kept in self._kept.items() if n >= found.decoded}
        most_bytes = _MOST_REPEAT_SECONDS * self._channel.bytes_per_second
        can_catch_up = outbox.hear(found, self.time, most_bytes, capacity.is_crowded)
        if found.decoded is None:
            self._wants_key |= self._has_resumed or not can_catch_up
        elif can_catch_up:
            self._resume_from = None
        elif kept := self._kept.get(found.decoded):
            self._resume_from = kept
        else:
            self._wants_key = True

    def finish(self) -> list[bytes]:
        """The last packets: any that were waiting, parity for the last frames, and end marks."""
        if self._has_ended:
            return []
        self._has_ended = True
        self._crew.dismiss()
        packets = self._outbox.finish(self.time)
        end = End(self._outbox.next_serial - 1, self.time).pack()
        return self._sealing.seal(packets + [end] * _END_MARKS)

    def _clock(self, now: float | None) -> float:
        """The seconds since frame 0."""
        by_frames = float(self.time / self.info.fps)
        if now is None:
            return by_frames
        now = finite_number("now", now)
        if self._origin is None:
            self._origin = now - by_frames
        return now - self._origin

    def _take_turn(self, frame: Frame | None, now: float) -> list[bytes]:
        if self._has_ended:
            raise VideoError("the stream is finished: make a new Sender to start another")
        bytes_before, self._turn_began = self.total_bytes, now
        self._plan_key_frames()
        self._follow_the_link(now)
        packets = self._send(now)
        if frame is not None and self._has_room_for_a_frame():
            self._encode(frame)
            packets += self._greet(now) + self._send(now)
        else:
            self.skipped += 1
        self._throttle.note_turn(self.total_bytes - bytes_before)
        self._channel.tick()
        self.time += 1
        return packets

    def _plan_key_frames(self) -> None:
        """They come by the clock, unless a receiver could ask for one sooner than that."""
        trip = self._round_trip_frames()
        is_far = self._throttle.capacity.deliveries.path > REFRESH_SECONDS
        last_answer = 0 if is_far else self._last_report or 0
        until_key = max(self._last_key, last_answer) + self._refresh_frames - self.time
        self._wants_key |= until_key <= 0
        if is_far or (trip is None and (self._last_key or not self._two_way)):
            self._channel.next_key = until_key if until_key > 0 else self._refresh_frames
        else:
            self._channel.next_key = None

    def _follow_the_link(self, now: float) -> None:
        needs_room = self._wants_key or self._channel.next_key is not None
        kbps = self._throttle.steer(now, needs_room)
        if kbps != self._channel.kbps:
            assert self._encoder.rate
            self._encoder.rate.set_rate(kbps)

    def _has_room_for_a_frame(self) -> bool:
        channel = self._channel
        least = _LEAST_ROOM * min(channel.frame_bytes, channel.buffer * channel.bytes_per_second)
        return self._outbox.is_empty and not (self._throttle.is_limited and channel.room < least)

    def _encode(self, frame: Frame) -> None:
        base, resumes = self._last, self._resume_from is not None
        if self._resume_from:
            base, snapshot = self._resume_from
            self._encoder.resume_from(snapshot)
        # The encoder compares the next frame with this one, whose arrays its owner may fill again.
        own = deepcopy(replace(frame, data=b"", sound=None))
        (encoded,) = self._encoder.push(own, self._wants_key)
        unit, decoded = encoded.unit, encoded.frames[0].decoded
        message, self._last = pack_message(
            self._outbox.next_serial,
            decoded.slot.number,
            self.time,
            self._header if unit.key or base is None else base,
            unit.payload,
            resumes,
            frame.data,
        )
        if unit.key:
            self._last_key = self.time
            self._sealing.expect_newcomers()
        self._has_resumed = (self._has_resumed or resumes) and not unit.key
        self._wants_key, self._resume_from = False, None
        if self._two_way and len(self._kept) < _KEPT:
            self._kept[self._last.number] = self._last, self._encoder.snapshot()
        self._protection.observe(own, shown(self._encoder.sequence, decoded))
        piece_bytes = self._protection.piece_bytes(
            self._channel, self.loss, self._round_trip_frames()
        )
        self._outbox.add(message, piece_bytes)

    def _greet(self, now: float) -> list[bytes]:
        heard = None if self._last_report is None else float(self._last_report / self.info.fps)
        greetings = self._sealing.greetings(float(self.time / self.info.fps), heard)
        for greeting in greetings:
            self._count(self._outbox.next_serial, len(greeting), now)
        return greetings

    def _send(self, now: float) -> list[bytes]:
        channel, outbox = self._channel, self._outbox
        # A packet that was cut before the rate fell may be more than the whole buffer holds now.
        room = max(channel.room, outbox.next_bytes) if channel.is_idle else channel.room
        since_parity = self.time - outbox.last_parity
        stake = self._protection.stake(channel, self._round_trip_frames(), since_parity)
        next_piece = outbox.next_serial
        packets = outbox.send(room, stake, self.time)
        for packet in packets:
            self._count(next_piece, len(packet) + self._sealing.overhead, now)
            if isinstance(found := read_packet(packet), Piece):
                if (serial := unwrapped(found.serial, next_piece)) == next_piece:
                    next_piece += 1
                else:
                    self._throttle.capacity.deliveries.note_repeat(serial, now)
        return self._sealing.seal(packets)

    def _count(self, next_piece: int, size: int, now: float) -> None:
        """A packet leaves. A report of the piece that was then next will show that it passed."""
        size += self._packet_overhead
        self.total_bytes += size
        self._channel.send(size)
        if self._two_way:
            self._throttle.capacity.deliveries.note_sent(next_piece, size, now)

    def _round_trip_frames(self) -> int | None:
        if self._last_report is None or self.time - self._last_report > self._refresh_frames / 2:
            return None
        return self._outbox.round_trip


def warm_up(settings: Settings) -> None:
    """Load the encoder's kernels, or compile them, so that a live stream does not wait for that."""
    side = 64
    scene = np.random.default_rng(0).integers(0, 256, (side, side + 3), np.uint8)
    trial = replace(settings.at_rate(100), pursuit=replace(settings.pursuit, attach=False))
    sender = Sender(VideoInfo(side, side, Fraction(10)), trial)
    for shift in range(3):
        luma = scene[:, shift : shift + side] // (1 + shift)
        mask = luma > 0 if settings.shape.enabled else None
        sender.push(Frame(luma, luma[::2, ::2], luma[1::2, ::2], mask))


def for_a_link(settings: Settings) -> Settings:
    """In low delay. Raises SettingsError for what a link cannot do."""
    if settings.highest_kbps is None:
        raise SettingsError("a link has a rate: give --kbps, or --qp with --max-kbps")
    if settings.audio is not None:
        raise SettingsError("links are silent: only a file can carry --audio")
    if settings.scalable:
        raise SettingsError("a link cannot carry a scalable stream: its rate can change instead")
    return replace(settings, low_delay=True)


def _with_a_buffer(settings: Settings, info: VideoInfo) -> Settings:
    usual = min(max(_USUAL_BUFFER, float(2 / info.fps)), _LONGEST_BUFFER)
    return replace(for_a_link(settings), buffer=settings.buffer or usual)


def _checked_loss(loss: object) -> float:
    if not (isinstance(loss, int | float | np.floating) and 0 <= loss <= MOST_LOSS):
        raise wrong("expected_loss", f"a share of the packets, from 0 to {MOST_LOSS}", loss)
    return float(loss)


def _checked_floor(min_kbps: float | None, kbps: float) -> float | None:
    if min_kbps is not None and positive_number("min_kbps", min_kbps) > kbps:
        raise SettingsError(f"--min-kbps {min_kbps:g} is above --kbps {kbps:g}")
    return None if min_kbps is None else float(min_kbps)
