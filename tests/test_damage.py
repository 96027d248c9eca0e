"""Damaged streams, all the way through the decoder."""

import io

import numpy as np
import pytest

from atomvc.bitstream.header import pack_header
from atomvc.decoder import decode
from atomvc.errors import DamagedStreamError, StreamError
from tests.support import clips
from tests.support.streams import encoded, parse, pixels, salvage

FRAMES, KEYINT = 12, 4


class Pipe(io.BytesIO):
    def seekable(self):
        return False


@pytest.fixture(scope="module")
def clean():
    overrides = {"keyint": KEYINT, "plan.scene_cuts": False}
    return encoded(clips.natural(FRAMES, 16, 16), overrides, "fast")


def header_size(stream):
    return len(pack_header(parse(stream)[0]))


def flipped(stream, position, bit=0):
    return stream[:position] + bytes([stream[position] ^ 1 << bit]) + stream[position + 1 :]


def flip_in_key_frame(stream, number):
    (unit,) = (unit for unit in parse(stream)[1] if unit.first_frame == number)
    return flipped(stream, stream.index(unit.payload) + len(unit.payload) // 2)


def test_a_flipped_bit_in_the_header_is_refused_before_any_frame(clean):
    for bit in range(8 * header_size(clean.stream)):
        with pytest.raises(StreamError):
            decode(flipped(clean.stream, *divmod(bit, 8)))


def test_a_flipped_bit_in_any_later_byte_is_reported_and_shows_no_wrong_picture(clean):
    true = pixels(clean.frames)
    grey = pixels(clips.flat(128, 1, 16, 16))
    for position in range(header_size(clean.stream), len(clean.stream)):
        frames, damage = salvage(flipped(clean.stream, position, position % 8))
        given = pixels(frames)
        assert damage is not None
        assert len(given) == FRAMES
        assert given[: damage.first_frame] == true[: damage.first_frame]
        resumed = (damage.first_frame // KEYINT + 1) * KEYINT
        assert given[resumed:] == true[resumed:]
        for picture, right, previous in zip(given, true, grey + given, strict=False):
            assert picture in (right, previous)


def test_damage_in_the_middle_repeats_the_last_good_picture_until_the_next_key_frame(clean):
    frames, damage = salvage(flip_in_key_frame(clean.stream, 4))
    true = pixels(clean.frames)
    assert pixels(frames) == true[:4] + [true[3]] * 4 + true[8:]
    assert damage.first_frame == 4
    assert "frame 4" in str(damage)


def test_a_lost_opening_is_grey(clean):
    frames, _ = salvage(flip_in_key_frame(clean.stream, 0))
    assert all(np.all(plane == 128) for frame in frames[:4] for plane in frame.planes)


def test_a_live_stream_is_exact_again_from_the_next_key_frame(clean):
    frames, damage = salvage(Pipe(flip_in_key_frame(clean.stream, 4)))
    given, true = pixels(frames), pixels(clean.frames)
    assert (given[:4], given[8:], damage.first_frame) == (true[:4], true[8:], 4)


def test_any_truncation_is_reported_after_the_frames_that_came_whole(clean):
    counts = []
    for length in range(header_size(clean.stream), len(clean.stream), 3):
        frames, damage = salvage(clean.stream[:length])
        assert damage.first_frame == len(frames)
        assert pixels(frames) == pixels(clean.frames[: len(frames)])
        counts.append(len(frames))
    assert counts == sorted(counts)
    assert (counts[0], counts[-1]) == (0, FRAMES)


def test_seeking_past_damage_gives_exact_frames_and_still_reports_it(clean):
    video = iter(decode(flip_in_key_frame(clean.stream, 4), seek=9))
    assert pixels([next(video) for _ in range(3)]) == pixels(clean.frames[9:])
    with pytest.raises(DamagedStreamError):
        next(video)
