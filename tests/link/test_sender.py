import pytest

from atomvc import Encoder, Frame, Sender, Settings, SettingsError, VideoError, psnr
from tests.support import clips
from tests.support.links import FPS, INFO, Link, lossy, settings

CLIPS = {
    "natural": lambda: clips.natural(98),
    "cuts": lambda: clips.cuts(20, 48, 40),
    "still, then noise": lambda: clips.natural(1) * 45 + clips.noise(25, 48, 40),
}


@pytest.mark.parametrize("two_way", [True, False])
@pytest.mark.parametrize(
    ("clip", "kbps", "buffer"), [("natural", 8, 1), ("cuts", 1, 0.3), ("still, then noise", 6, 3)]
)
def test_every_byte_is_within_the_rate_and_the_buffer(two_way, clip, kbps, buffer):
    link = Link(kbps, CLIPS[clip](), two_way=two_way, packet_bytes=50, overrides={"buffer": buffer})
    link.forward, link.backward = lossy(0.1), lossy(0.1, 1)
    link.run(90)
    assert max(len(packet) for packets in link.sent for packet in packets) <= 50
    assert link.backlog(kbps) <= buffer + 1e-9
    assert max(link.kbps(0, end) for end in range(5 * FPS, 91)) <= 1.02 * kbps
    assert link.kbps(50) > 0.8 * kbps
    assert max(link.shown) > 60


@pytest.mark.parametrize("two_way", [True, False])
def test_a_new_rate_is_followed_within_two_seconds(two_way):
    link = Link(4, two_way=two_way).run(25)
    for kbps in 32, 4:
        link.sender.kbps = kbps
        link.run(60)
        assert link.kbps(-40) == pytest.approx(kbps, rel=0.15)
        assert link.prompt_share(link.time - 40) > 0.9


def test_a_packet_larger_than_the_new_buffer_does_not_block_the_link():
    link = Link(32, expected_loss=0).run(10)
    link.forward = lambda packets: packets[1:]
    link.run(1).forward = list
    link.sender.kbps = 1
    assert max(link.run(50).shown) > 50


def test_a_clean_link_costs_little_against_a_plain_stream():
    link = Link(expected_loss=0).run(98)
    encoder = Encoder(INFO, settings(low_delay=True), threads=1)
    plain = [packet.frames[0] for frame in link.frames for packet in encoder.push(frame)]
    assert link.psnr() > psnr(link.frames, plain).mean.y - 1


def test_a_key_frame_can_be_forced():
    assert Link().run(12).run(1, key=True).run(3).keys == [0, 12]


def test_the_frames_that_are_coded_take_the_bytes_of_those_that_are_skipped():
    link = Link()
    for _ in range(40):
        link.run(1).run(2, skip=True)
    assert (list(link.shown), link.sender.skipped) == (list(range(0, 120, 3)), 80)
    assert link.kbps(60) == pytest.approx(8, rel=0.12)


def test_a_camera_may_fill_the_same_arrays_again():
    frames, sizes = clips.natural(6), []
    for reuses in False, True:
        sender, own = Sender(INFO, settings()), [plane.copy() for plane in frames[0].planes]
        for frame in frames:
            for plane, samples in zip(own, frame.planes, strict=True):
                plane[:] = samples
            sizes.append(sum(map(len, sender.push(Frame(*own) if reuses else frame))))
    assert sizes[:6] == sizes[6:]


def test_an_object_keeps_its_shape():
    frames = clips.with_moving_disc(clips.natural(3))
    link = Link(16, frames, overrides={"shape.enabled": True}).run(3)
    assert all((link.shown[t][1].mask == frame.mask).all() for t, frame in enumerate(frames))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"settings": Settings(qp=30)}, "give --kbps"),
        ({"settings": Settings(kbps=8, scalable=True)}, "scalable"),
        ({"packet_bytes": 31}, "at least 32"),
        ({"expected_loss": 5}, "from 0 to 0.5"),
    ],
)
def test_what_a_link_cannot_do_is_refused(arguments, message):
    with pytest.raises(SettingsError, match=message):
        Sender(**{"info": INFO, "settings": settings(), **arguments})


def test_a_bad_rate_or_frame_leaves_the_sender_as_it_was():
    link = Link().run(2)
    for kbps in 0, None, "fast":
        with pytest.raises(SettingsError):
            link.sender.kbps = kbps
    with pytest.raises(VideoError, match="16x16"):
        link.sender.push(clips.natural(1, 16, 16)[0])
    assert (link.sender.kbps, link.run(2).prompt_share()) == (8, 1)
    link.sender.finish()
    with pytest.raises(VideoError, match="finished"):
        link.run(1)
