"""What the user is told about a video, and about what reading it drops."""

import logging

from atomvc.frame import VideoInfo

log = logging.getLogger("atomvc")


class Notices:
    """What there is to say about one file. Each thing is said once, however often it happens."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._said: set[str] = set()

    def note(self, text: str) -> None:
        """Report something that is assumed or converted."""
        self._say(logging.INFO, text)

    def warn(self, text: str) -> None:
        """Report pictures that are lost or spoiled."""
        self._say(logging.WARNING, text)

    def _say(self, level: int, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            log.log(level, "%s: %s", self.name, text)


def note_reduction(notices: Notices, bits: int, subsampling: str) -> None:
    """Say what is lost on the way to 8-bit 4:2:0."""
    if bits > 8:
        notices.note(f"{bits}-bit samples are rounded to 8 bits")
    if subsampling not in ("420", "410", "400"):
        notices.note(f"{':'.join(subsampling)} chroma is reduced to 4:2:0")


def describe(info: VideoInfo, frame_count: int) -> str:
    return f"{info.width}x{info.height}, {float(info.fps):.5g} fps, {counted(frame_count, 'frame')}"


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
