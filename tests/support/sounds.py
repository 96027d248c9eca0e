"""Sound whose timing can be measured, and files and streams that carry it."""

import io
from dataclasses import replace
from fractions import Fraction

import av
import numpy as np
from scipy.signal import correlate, resample_poly

from atomvc import Settings, VideoInfo, encode
from atomvc.frame.sound import SAMPLE_RATE, samples_before
from tests.support import clips

MILLISECOND = SAMPLE_RATE // 1000


def voice(seconds):
    """A vowel whose pitch and loudness wander, so that no stretch is like another."""
    rng, time = np.random.default_rng(0), np.arange(round(seconds * SAMPLE_RATE)) / SAMPLE_RATE
    knots = np.arange(0, 60, 0.15)
    pitch = np.interp(time, knots, rng.uniform(110, 240, len(knots)))
    loudness = np.interp(time, knots, rng.uniform(0.2, 1, len(knots)))
    phase = 2 * np.pi * np.cumsum(pitch) / SAMPLE_RATE
    return (4000 * loudness * sum(np.sin(n * phase) / n for n in range(2, 9))).astype(np.int16)


def place_in(whole, part):
    """The sample of `whole` at which `part` starts. It must be much like it.

    Likeness is a cosine. A bare product would draw a short part to wherever `whole` is loudest.
    """
    whole, part = whole.astype(float), part.astype(float)
    energies = np.maximum(correlate(whole**2, np.ones(len(part))), 1)
    likeness = correlate(whole, part) / (np.sqrt(energies) * np.linalg.norm(part))
    assert likeness.max() > 0.6
    return int(likeness.argmax()) - len(part) + 1


def heard(frames):
    return np.concatenate([frame.sound for frame in frames])


def speaking(count, fps=Fraction(10), size=(32, 24)):
    """Frames with the voice as their sound."""
    sound, edges = voice(count / fps), [samples_before(n, fps) for n in range(count + 1)]
    return [
        replace(frame, sound=sound[start:end])
        for frame, start, end in zip(clips.natural(count, *size), edges, edges[1:], strict=False)
    ]


def speaking_stream(count=30, fps=Fraction(10), start_time=None, data=None, **overrides):
    """`data` is by frame number."""
    frames = [
        replace(frame, data=(data or {}).get(number, b""))
        for number, frame in enumerate(speaking(count, fps))
    ]
    settings = Settings.load("fast", overrides={"qp": 40, "audio": 12} | overrides)
    return encode(frames, settings, info=VideoInfo(32, 24, fps, start_time=start_time), threads=1)


def recording(container, codec="aac", count=30, rate=44100, sound_start=0.0, tags=None):
    """Ten frames a second, and the voice in stereo from `sound_start` seconds on."""
    file = io.BytesIO()
    with av.open(file, "w", container) as output:
        output.metadata.update(tags or {})
        video = output.add_stream("libx264", 10, {"crf": "10"}, width=32, height=24)
        audio = output.add_stream(codec, rate, layout="stereo")
        mono = resample_poly(voice(count / 10), rate, SAMPLE_RATE).astype(np.int16)
        for number, frame in enumerate(clips.natural(count, 32, 24)):
            picture = frame.to_av()
            picture.pts = number
            output.mux(video.encode(picture))
            part = np.repeat(mono[number * rate // 10 : (number + 1) * rate // 10], 2)
            sound = av.AudioFrame.from_ndarray(part[np.newaxis], "s16", "stereo")
            sound.sample_rate, sound.pts = rate, round(rate * (sound_start + number / 10))
            output.mux(audio.encode(sound))
        output.mux([*video.encode(None), *audio.encode(None)])
    return file.getvalue()
