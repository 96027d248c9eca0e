from fractions import Fraction

import av
import cv2
import numpy as np
import pytest
from av.video.reformatter import ColorPrimaries, ColorTrc

from atomvc.errors import VideoError
from atomvc.frame import Frame
from atomvc.video import read_video
from atomvc.video.reading.timeline import plan_timeline
from tests.support import files


def contents(frames):
    return [frame.to_bytes() for frame in frames]


@pytest.mark.parametrize("piped", [False, True])
@pytest.mark.parametrize(
    ("name", "codec"), [("a.mp4", "libx264"), ("a.mkv", "libx264"), ("a.avi", "ffv1")]
)
def test_a_lossless_container_gives_its_frames(noise, save_container, pipe, name, codec, piped):
    frames = noise(12)
    path = save_container(name, frames, codec, Fraction(30000, 1001))
    video = read_video(pipe(path.read_bytes()) if piped else path)
    assert float(video.info.fps) == pytest.approx(29.97, abs=0.001)
    assert piped or video.info.frame_count == 12
    assert contents(video) == contents(frames)


@pytest.mark.parametrize(
    ("name", "codec"), [("a.webm", "libvpx-vp9"), ("a.gif", "gif"), ("a.ts", "libx264")]
)
def test_the_frame_count_is_known_at_the_start(noise, save_container, name, codec):
    video = read_video(save_container(name, noise(7), codec))
    assert (video.info.fps, video.info.frame_count, len(list(video))) == (10, 7, 7)


@pytest.mark.parametrize("name", ["http:a b.mp4", "50%d.mp4", "%03d.png", "wrong_qcif.yuv"])
def test_a_name_is_only_a_name(noise, save_container, tmp_path, monkeypatch, name):
    frames = noise()
    save_container("a.mp4", frames).rename(tmp_path / name)
    monkeypatch.chdir(tmp_path)
    assert contents(read_video(name)) == contents(frames)


def test_a_playlist_opens_no_other_file(noise, save_container, save, tmp_path, monkeypatch):
    save_container("a.mp4", noise())
    monkeypatch.chdir(tmp_path)
    with pytest.raises(VideoError):
        read_video(save("list.txt", b"ffconcat version 1.0\nfile a.mp4\n"))


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("quarter_turns", range(4))
def test_a_phone_recording_is_turned_upright(noise, save_container, quarter_turns, mirrored):
    def turn(stream):
        stream.set_display_rotation(90 * quarter_turns, hflip=mirrored)

    frames = noise(1)
    video = read_video(save_container("a.mp4", frames, prepare=turn))
    (frame,) = video
    expected = np.rot90(frames[0].y, quarter_turns)[:, :: -1 if mirrored else 1]
    assert (video.info.height, video.info.width) == expected.shape
    assert np.array_equal(frame.y, expected)


@pytest.mark.parametrize("piped", [False, True])
def test_uneven_frames_are_held_for_as_long_as_a_player_holds_them(
    noise, save_container, pipe, piped
):
    frames = noise(6)
    path = save_container("a.mkv", frames, times=[0, 100, 200, 600, 700, 800])
    video = read_video(pipe(path.read_bytes()) if piped else path)
    assert video.info.fps == 10
    assert contents(video) == contents(frames[index] for index in [0, 1, 2, 2, 2, 2, 3, 4, 5])


def test_a_wandering_clock_neither_drops_nor_repeats():
    starts = np.arange(90) / 30 + np.random.default_rng(0).uniform(-0.003, 0.003, 90)
    timeline = plan_timeline(starts, 1 / 30, Fraction(600))
    assert (timeline.fps, timeline.frame_count, timeline.uneven) == (30, 90, False)


def test_a_long_last_frame_keeps_its_duration():
    timeline = plan_timeline(np.arange(5) / 10, 2.0, Fraction(10))
    assert (timeline.fps, timeline.frame_count) == (10, 24)


def test_dropped_audio_is_mentioned_and_audio_alone_is_refused(noise, tmp_path, notices):
    for name, has_video in ("both.mkv", True), ("sound.mkv", False):
        with av.open(tmp_path / name, "w") as container:
            audio = container.add_stream("pcm_s16le", 8000, layout="mono")
            if has_video:
                video = container.add_stream("ffv1", 10, width=16, height=12)
                container.mux(video.encode(noise(1)[0].to_av()) + video.encode(None))
            sound = av.AudioFrame.from_ndarray(np.zeros((1, 800), np.int16), "s16", "mono")
            sound.sample_rate = 8000
            container.mux(audio.encode(sound))
    assert len(list(read_video(tmp_path / "both.mkv"))) == 1
    assert "audio is dropped" in notices.text
    with pytest.raises(VideoError, match="holds no video"):
        read_video(tmp_path / "sound.mkv")


def test_hdr_is_brought_to_bt709(save_container, notices):
    def tag_as_hlg(stream):
        stream.codec_context.color_trc = ColorTrc.ARIB_STD_B67
        stream.codec_context.color_primaries = ColorPrimaries.BT2020
        stream.codec_context.colorspace = 9

    ramp = np.tile(np.linspace(16, 235, 32).astype(np.uint8), (16, 1))
    neutral = np.full((8, 16), 128, np.uint8)
    video = read_video(save_container("a.mp4", [Frame(ramp, neutral, neutral)], prepare=tag_as_hlg))
    (frame,) = video
    assert video.info.matrix == "bt709"
    assert "tone-mapped" in notices.text
    assert (np.diff(frame.y[0].astype(int)) >= 0).all()
    assert frame.y[0, 0] < 24 < 220 < frame.y[0, -1]


def test_numbered_pictures_are_read_in_the_order_of_their_numbers(tmp_path, notices):
    for number, level in (8, 0), (9, 255), (11, 0):
        shape = (4, 6) if level else (4, 6, 3)
        cv2.imwrite(str(tmp_path / f"p{number}.png"), np.full(shape, level, np.uint8))
    video = read_video(tmp_path / "p%d.png", fps=5)
    assert video.info.frame_count == 3
    assert [frame.y[0, 0] for frame in video] == [16, 235, 16]
    assert "skips 1 picture" in notices.text


def test_numbered_pictures_of_two_sizes_need_resize(tmp_path):
    for number in 1, 2:
        cv2.imwrite(str(tmp_path / f"{number}.png"), np.zeros((4 * number, 4, 3), np.uint8))
    with pytest.raises(VideoError, match=r"2.png is 4x8 .* --resize"):
        list(read_video(tmp_path / "%d.png"))
    assert len(list(read_video(tmp_path / "%d.png", resize="4x4"))) == 2


def test_other_video_tracks_are_mentioned(noise, tmp_path, notices):
    with av.open(tmp_path / "a.mkv", "w") as container:
        tracks = [container.add_stream("ffv1", 10, width=16, height=12) for _ in range(2)]
        for track in tracks:
            container.mux(track.encode(noise(1)[0].to_av()) + track.encode(None))
    assert len(list(read_video(tmp_path / "a.mkv"))) == 1
    assert "of its 2 video tracks, only track 0 is read" in notices.text


def test_a_title_that_is_not_unicode_does_no_harm(noise, save_container):
    path = save_container("a.mkv", noise(), prepare=lambda s: s.metadata.update(title="cafe"))
    path.write_bytes(path.read_bytes().replace(b"cafe", b"caf\xe9"))
    assert contents(read_video(path)) == contents(noise())


def test_an_encrypted_file_is_named_as_that(save):
    secret = {"encryption_key": "01" * 16, "encryption_kid": "02" * 16}
    muxing = {"encryption_scheme": "cenc-aes-ctr", **secret}
    with pytest.raises(VideoError, match="is encrypted"):
        read_video(save("a.mp4", files.recording("mp4", files.numbered(3), muxing=muxing)))
