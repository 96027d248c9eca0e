"""What the user is told about a video, and about what reading it drops."""

import logging

from atomvc.frame import VideoInfo

log = logging.getLogger("atomvc")


def note_reduction(name: str, bits: int, subsampling: str) -> None:
    """Say what is lost on the way to 8-bit 4:2:0."""
    if bits > 8:
        log.info("%s: %d-bit samples are rounded to 8 bits", name, bits)
    if subsampling not in ("420", "410", "400"):
        log.info("%s: %s chroma is reduced to 4:2:0", name, ":".join(subsampling))


def describe(info: VideoInfo, frame_count: int) -> str:
    return f"{info.width}x{info.height}, {float(info.fps):.5g} fps, {counted(frame_count, 'frame')}"


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
