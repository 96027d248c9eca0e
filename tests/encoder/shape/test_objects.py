from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from atomvc import Encoder, Frame, Settings, VideoError, VideoInfo, decode, psnr

WIDTH, HEIGHT = 53, 42
ROWS, COLUMNS = np.mgrid[:HEIGHT, :WIDTH]


def disc(time):
    return np.hypot(ROWS - 20, COLUMNS - 22 - 2 * time) < 16


def clip(masks, seed=0):
    """A drifting texture under each mask, on noise."""
    random, frames = np.random.default_rng(seed), []
    for time, mask in enumerate(masks):
        texture = 128 + 60 * np.sin(ROWS / 3) * np.cos((COLUMNS - 2 * time) / 4) + 3 * time
        luma = np.where(mask, texture, random.integers(0, 256, mask.shape)).astype(np.uint8)
        frames.append(Frame(luma, luma[::2, ::2] // 2, 255 - luma[::2, ::2], mask))
    return frames


def coded(frames, preset="classic", **overrides):
    """The stream, and the encoder's own pictures."""
    settings = Settings.load(preset, overrides={"qp": 24, "shape.enabled": True, **overrides})
    encoder = Encoder(VideoInfo(frames[0].width, frames[0].height, Fraction(10)), settings, 1)
    packets = [*(packet for frame in frames for packet in encoder.push(frame)), *encoder.finish()]
    pictures = [frame for packet in packets for frame in packet.frames]
    return b"".join(packet.data for packet in packets), pictures


def round_trip(frames, preset="classic", **overrides):
    stream, pictures = coded(frames, preset, **overrides)
    decoded = list(decode(stream))
    for source, own, frame in zip(frames, pictures, decoded, strict=True):
        assert frame.to_bytes() == own.to_bytes()
        assert np.array_equal(frame.mask, source.mask)
        assert (frame.y[~frame.mask] == 128).all()
    return decoded


@pytest.mark.parametrize("boundary", ["pursuit", "padding", "residual"])
@pytest.mark.parametrize("preset", ["classic", "fast", "medium"])
def test_the_object_and_its_exact_shape_come_back(preset, boundary):
    frames = clip(map(disc, range(4)))
    decoded = round_trip(frames, preset, **{"shape.boundary": boundary})
    assert psnr(frames, decoded).mean.y > 33


@pytest.mark.parametrize(
    "choice", [{"residual.coder": "dct"}, {"intra.coder": "btc"}, {"shape.matcher": "direct"}]
)
def test_objects_combine_with_the_other_coders(choice):
    frames = clip(map(disc, range(3)))
    assert psnr(frames, round_trip(frames, **choice)).mean.y > 33


@pytest.mark.parametrize("preset", ["classic", "medium"])
def test_masks_may_be_empty_full_or_scattered(preset):
    empty = np.zeros((HEIGHT, WIDTH), bool)
    scattered = np.random.default_rng(0).random(empty.shape) < 0.1
    masks = [empty, empty, disc(0), ~empty, ~empty, scattered, empty, ~disc(1)]
    round_trip(clip(masks), preset)
    round_trip(clip(masks), preset, keyint=1)


def test_a_picture_of_one_pixel_may_be_an_object(noise):
    frames = noise(2, 1, 1)
    round_trip([replace(frame, mask=np.array([[bool(n)]])) for n, frame in enumerate(frames)])


@pytest.mark.parametrize("preset", ["classic", "medium"])
def test_the_background_does_not_change_a_bit(preset):
    def spoilt(frame, seed):
        touched = np.pad(frame.mask, ((0, 0), (0, 1))).reshape(-1, 2, 27, 2).any(axis=(1, 3))
        chroma = np.where(touched, 90, 40 * seed).astype(np.uint8)
        return replace(frame, u=chroma, v=chroma)

    clips = [[spoilt(frame, seed) for frame in clip(map(disc, range(4)), seed)] for seed in (0, 1)]
    assert coded(clips[0], preset)[0] == coded(clips[1], preset)[0]


def test_an_empty_mask_costs_next_to_nothing():
    frames = clip([np.zeros((HEIGHT, WIDTH), bool)] * 8)
    assert len(coded(frames, "medium")[0]) < 50


def test_a_full_mask_codes_the_whole_picture_as_well_as_no_mask():
    frames = clip([np.ones((HEIGHT, WIDTH), bool)] * 3)
    masked, plain = coded(frames)[1], coded(frames, **{"shape.enabled": False})[1]
    assert plain[0].mask is None
    assert psnr(frames, masked).mean.y == pytest.approx(psnr(frames, plain).mean.y, abs=0.3)


def test_a_frame_without_a_mask_is_named():
    first, second = clip(map(disc, range(2)))
    with pytest.raises(VideoError, match="frame 1 has no mask"):
        coded([first, replace(second, mask=None)])


@pytest.mark.parametrize("preset", ["classic", "medium"])
def test_a_scalable_object_keeps_its_background_empty(preset):
    round_trip(clip(map(disc, range(3))), preset, scalable=True, kbps=40, qp=None)
