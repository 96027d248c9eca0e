from dataclasses import replace

import av
import numpy as np
import pytest

from atomvc.errors import VideoError
from atomvc.frame import Frame
from atomvc.metrics import psnr


def flat(y, u=0, v=0):
    shapes = (4, 4), (2, 2), (2, 2)
    return Frame(*map(np.full, shapes, np.array([y, u, v], np.uint8)))


def ffmpeg_psnr(references, others):
    graph = av.filter.Graph()
    size = f"{references[0].width}x{references[0].height}"
    inputs = [graph.add("buffer", f"video_size={size}:pix_fmt=yuv420p:time_base=1") for _ in "ab"]
    meter, sink = graph.add("psnr"), graph.add("buffersink")
    for index, node in enumerate(inputs):
        node.link_to(meter, 0, index)
    meter.link_to(sink)
    graph.configure()
    for node, frames in zip(inputs, (others, references), strict=True):
        for index, frame in enumerate(frames):
            picture = frame.to_av()
            picture.pts = index
            node.push(picture)
        node.push(None)
    tags = [sink.pull().metadata for _ in references]
    return [[float(tag[f"lavfi.psnr.psnr.{plane}"]) for plane in "yuv"] for tag in tags]


@pytest.mark.parametrize("size", [(19, 19), (176, 144)])
def test_frames_agree_with_ffmpeg(noise, size):
    references, others = noise(3, *size, seed=1), noise(3, *size, seed=2)
    expected = ffmpeg_psnr(references, others)
    np.testing.assert_allclose(psnr(references, others).frames, expected, atol=1e-4)


def test_mean_averages_decibels_and_global_pools_error():
    report = psnr([flat(0), flat(0)], [flat(1, 2), flat(10, 2)]).to_dict()
    peak = 20 * np.log10(255)
    y, u = peak - 10, peak - 20 * np.log10(2)
    assert report["frames"][1] == pytest.approx({"frame": 1, "y": peak - 20, "u": u, "v": 100})
    assert report["mean"] == pytest.approx({"y": y, "u": u, "v": 100, "yuv": (6 * y + u + 100) / 8})
    assert report["global"]["y"] == pytest.approx(peak - 10 * np.log10(50.5))
    assert report["global"]["all"] == pytest.approx(peak - 10 * np.log10((4 * 50.5 + 4) / 6))


def test_black_against_white_is_zero():
    assert psnr(flat(0), flat(255)).mean.y == 0


def test_only_the_object_under_a_mask_counts():
    other, mask = flat(1), np.zeros((4, 4), bool)
    other.y[2:], other.u[1], mask[1, 1] = 200, 200, True
    references = [replace(flat(0), mask=mask), replace(flat(0), mask=np.zeros_like(mask))]
    assert psnr(references, [other, other]).mean[:2] == pytest.approx((20 * np.log10(255), 100))


def test_unequal_videos_are_refused_with_both_figures(noise):
    with pytest.raises(VideoError, match="5 frames in the reference, 2 in the other"):
        psnr(iter(noise(5)), iter(noise(2)))
    with pytest.raises(VideoError, match="16x12, the other 8x8"):
        psnr(noise(1), noise(1, 8, 8))
    with pytest.raises(VideoError, match="no frames"):
        psnr([], [])


def test_worst_averages_each_plane_over_its_own_worst_tenth():
    def flat(y, u):
        return Frame(*(np.full((side, side), v, np.uint8) for side, v in ((2, y), (1, u), (1, 0))))

    others = [flat(1 + number, 25 - number) for number in range(25)]
    worst = psnr([flat(0, 0)] * 25, others).to_dict()["worst"]
    expected = pytest.approx(np.mean(20 * np.log10(255 / np.array([24, 25]))))
    assert worst == {"y": expected, "u": expected, "v": 100}
