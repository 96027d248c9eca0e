"""Every picture is shown, for as long as its file says, or a warning tells what is lost."""

import io
import logging
import re
from itertools import groupby, islice

import av
import pytest

from atomvc.errors import VideoError
from atomvc.video import read_video
from atomvc.video.reading import webp
from tests.support import files
from tests.support.files import animation, numbered, numbers_of, recording

STAYS = [
    [3000, 100],
    [100, 3000],
    [1000, 1400],
    [300, 200],
    [3000, 250],
    [500, 100, 2000, 100],
    [3000] * 11 + [100],
    [1000] * 10 + [100] + [1000] * 10,
]


def warnings(notices):
    return [record.getMessage() for record in notices.records if record.levelno > logging.INFO]


def assert_plays(video, milliseconds, within=1):
    runs = [(number, len(list(run))) for number, run in groupby(numbers_of(video))]
    assert [number for number, _ in runs] == list(range(len(milliseconds)))
    stays = [float(1000 * length / video.info.fps) for _, length in runs]
    assert stays == pytest.approx(milliseconds, abs=within)
    assert sum(stays) == pytest.approx(sum(milliseconds), rel=0.02)
    assert video.info.frame_count in (None, sum(length for _, length in runs))


@pytest.mark.parametrize(
    ("container", "codec", "options"),
    [
        ("mpegts", "libx264", {"bf": "0"}),
        ("mpegts", "libx264", {"bf": "3", "b_strategy": "0"}),
        ("mpegts", "mpeg2video", {"bf": "2"}),
        ("vob", "mpeg2video", {}),
    ],
)
@pytest.mark.parametrize("restart", [0, 10, 19, 9000])
def test_joined_recordings_play_end_to_end(
    read_either_way, notices, container, codec, options, restart
):
    parts = (numbered(20), 0), (numbered(10, first=20), restart), (numbered(3, first=30), 0)
    video = read_either_way(
        b"".join(
            recording(container, images, codec, rate=25, start=start, options=options)
            for images, start in parts
        )
    )
    assert_plays(video, [40] * 33)
    assert not warnings(notices)


def test_joined_recordings_may_differ_in_rate_and_size(save, notices):
    data = recording("mpegts", numbered(10))
    data += recording("mpegts", numbered(10, first=10, size=(64, 48)), rate=20)
    assert_plays(read_video(save("a.ts", data)), [100] * 10 + [50] * 10)
    assert "end to end" in notices.text
    assert "scaled to 32x32" in notices.text


def test_a_recording_joined_on_another_track_is_read(save, notices):
    data = recording("mpegts", numbered(10), options={"bf": "0"})
    data += recording("mpegts", numbered(10, first=10), muxing={"mpegts_start_pid": "512"})
    missing = set(range(20)) - set(numbers_of(read_video(save("a.ts", data))))
    assert missing <= {9}
    assert len(warnings(notices)) == len(missing)


@pytest.mark.parametrize("container", ["mp4", "matroska", "avi", "flv", "mpegts"])
@pytest.mark.parametrize("count", [2, 3])
def test_files_that_are_put_end_to_end_are_read_or_get_a_warning(save, notices, container, count):
    data = b"".join(recording(container, numbered(8, first=8 * part)) for part in range(count))
    shown = numbers_of(read_video(save("joined", data)))
    assert shown == list(range(8 * count)) or warnings(notices)


def test_a_joined_recording_in_another_codec_is_not_lost_in_silence(save, notices):
    data = recording("mpegts", numbered(20), rate=25)
    data += recording("mpegts", numbered(20, first=20), "mpeg2video", rate=25)
    shown = set(numbers_of(read_video(save("a.ts", data))))
    assert len(shown) == 40 or warnings(notices)


@pytest.mark.parametrize("milliseconds", [*STAYS, [100] * 5, [2000]], ids=str)
@pytest.mark.parametrize("suffix", [".gif", ".png", ".webp"])
def test_an_animation_keeps_each_picture_and_its_time(read_either_way, suffix, milliseconds):
    video = read_either_way(animation(suffix, numbered(len(milliseconds)), milliseconds))
    if len(milliseconds) == 1:
        assert numbers_of(video) == [0]
    else:
        assert_plays(video, milliseconds)
        assert video.info.fps <= 10


@pytest.mark.parametrize("milliseconds", [[30, 30, 40] * 4, [70, 100, 130], [100] * 30 + [20]])
def test_an_animation_off_every_usual_rate_loses_no_picture(save, milliseconds):
    data = animation(".gif", numbered(len(milliseconds)), milliseconds)
    assert_plays(read_video(save("a.gif", data)), milliseconds, within=min(milliseconds))


def test_a_long_webp_is_decoded_a_part_at_a_time(save, monkeypatch):
    monkeypatch.setattr(webp, "_BATCH_BYTES", 2 * 4 * 32 * 32)
    video = read_video(save("a.webp", animation(".webp", numbered(5), [100] * 5)))
    assert (video.info.fps, numbers_of(video)) == (10, [0, 1, 2, 3, 4])


@pytest.mark.parametrize("length", [25, 44, 70, -10])
def test_a_webp_that_is_cut_short_is_refused(save, length):
    with pytest.raises(VideoError, match="damaged or incomplete"):
        list(read_video(save("a.webp", animation(".webp", numbered(3), [100] * 3)[:length])))


@pytest.mark.parametrize("milliseconds", STAYS, ids=str)
@pytest.mark.parametrize("container", ["mp4", "matroska"])
def test_a_slide_show_keeps_each_picture_and_its_time(save, container, milliseconds):
    images = numbered(len(milliseconds))
    data = recording(container, images, milliseconds=milliseconds, options={"bf": "0"})
    assert_plays(read_video(save("slides", data)), milliseconds)


def test_a_burst_that_is_dropped_gets_a_warning(save, notices):
    data = recording("matroska", numbered(41), milliseconds=[100] * 20 + [3, 97] + [100] * 19)
    video = read_video(save("a.mkv", data))
    assert (video.info.fps, len(list(video))) == (10, 40)
    assert ["faster than 10 fps are dropped" in text for text in warnings(notices)] == [True]


@pytest.mark.parametrize("container", ["mpegts", "matroska", "flv"])
def test_the_tick_of_an_unsteady_clock_is_not_taken_for_the_rate(read_either_way, container):
    milliseconds = [40, 37, 44, 39, 43, 36, 41, 40] * 3
    timing = {"rate": 1000, "milliseconds": milliseconds, "options": {"bf": "0"}}
    video = read_either_way(recording(container, numbered(24), **timing))
    shown = numbers_of(video)
    assert set(shown) == set(range(24))
    assert video.info.fps <= 30
    assert len(shown) / video.info.fps == pytest.approx(0.96, abs=0.05)


def test_an_avi_with_b_frames_keeps_its_order(read_either_way, notices):
    options = {"bf": "3", "b_strategy": "0"}
    assert_plays(read_either_way(recording("avi", numbered(20), options=options)), [100] * 20)
    assert not warnings(notices)


def test_b_frames_that_are_stamped_in_the_order_of_storage_keep_their_order(save, notices):
    data = recording("mp4", numbered(20), options={"bf": "3", "b_strategy": "0"})
    path = save("a.mkv", b"")
    with av.open(io.BytesIO(data)) as source, av.open(path, "w") as copy:
        track = copy.add_stream_from_template(source.streams.video[0])
        for number, packet in enumerate(islice(source.demux(), 20)):
            packet.pts = packet.dts = (number + 5 * (number == 19)) * packet.duration
            packet.stream = track
            copy.mux(packet)
    assert_plays(read_video(path), [100] * 18 + [600, 100])
    assert not warnings(notices)


@pytest.mark.parametrize("container", ["mp4", "matroska", "avi", "flv"])
def test_a_file_that_is_cut_short_gets_a_warning(noise, save, notices, container):
    muxing = {"movflags": "frag_keyframe+empty_moov"} if container == "mp4" else {}
    images = [frame.to_bgr() for frame in noise(30, 32, 32)]
    data = recording(container, images, muxing=muxing)
    assert len(list(read_video(save("whole", data)))) == 30
    assert not warnings(notices)
    assert len(list(read_video(save("half", data[: len(data) // 2])))) < 20
    assert any("cut short" in text for text in warnings(notices))


def test_a_recording_that_starts_between_key_frames_gets_a_warning(noise, save, notices):
    images = [frame.to_bgr() for frame in noise(30, 32, 32)]
    data = recording("mpegts", images, options={"g": "10", "bf": "0", "sc_threshold": "0"})
    video = read_video(save("a.ts", data[len(data) // 188 // 6 * 188 :]))
    assert video.info.frame_count == len(list(video)) == 20
    assert any("cannot be decoded" in text for text in warnings(notices))


def with_pulldown(stream):
    """MPEG-2 video whose flags show every other picture for three fields, as film on a DVD is."""
    data = bytearray(stream)
    for extension in re.finditer(rb"\0\0\x01\xb5[\x10-\x1f]", stream):
        data[extension.start() + 5] &= ~8  # The sequence is no longer progressive.
    for number, extension in enumerate(re.finditer(rb"\0\0\x01\xb5[\x80-\x8f]", stream)):
        data[extension.start() + 7] |= 2 * (number % 2)  # The first field is repeated.
    return bytes(data)


def test_film_with_pulldown_keeps_its_duration(read_either_way):
    data = files.recording("mpeg2video", files.numbered(40), "mpeg2video", rate=30)
    video = read_either_way(with_pulldown(data))
    numbers = files.numbers_of(video)
    assert sorted(set(numbers)) == list(range(40))
    assert len(numbers) / video.info.fps == pytest.approx(40 / 24, abs=0.04)


@pytest.mark.parametrize(
    ("container", "codec", "options"),
    [
        ("mjpeg", "mjpeg", None),
        ("mpjpeg", "mjpeg", None),
        ("hevc", "libx265", {"x265-params": "vui-timing-info=0:log-level=none"}),
    ],
)
def test_a_bare_stream_without_a_rate_says_so(read_either_way, notices, container, codec, options):
    layout = "format=yuvj420p" if codec == "mjpeg" else "format=yuv420p"
    images = files.numbered(30, size=(64, 64))
    video = read_either_way(
        files.recording(container, images, codec, filters=layout, options=options)
    )
    assert (len(list(video)), video.info.fps) == (30, 30)
    assert "set it with --fps" in notices.text
