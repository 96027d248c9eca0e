"""The clips that a command line names."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from itertools import starmap
from pathlib import Path

from atomvc.errors import VideoError
from atomvc.tools.bench.clip import Clip
from atomvc.tools.tabular import by_short_name
from atomvc.video import ReadOptions
from atomvc.video.reading import open_video

VIDEO_SUFFIXES = (".y4m", ".yuv", ".qcif", ".cif", ".mp4", ".mov", ".mkv", ".avi", ".webm", ".gif")


def find_clips(arguments: Iterable[str]) -> dict[str, str]:
    """Paths by the name to show: the file's own, or the whole path where two share one."""
    paths = dict.fromkeys(path for argument in arguments for path in _videos_at(argument))
    return by_short_name(paths)


@contextmanager
def open_clips(paths: Mapping[str, str], options: ReadOptions) -> Iterator[Iterator[Clip]]:
    """Opens them all, so that a bad one fails before any work, and loads each in its turn."""
    with ExitStack() as stack:
        videos = {
            name: stack.enter_context(open_video(path, options)) for name, path in paths.items()
        }
        yield starmap(Clip.load, videos.items())


def _videos_at(argument: str) -> Iterator[str]:
    if argument == "-" or not Path(argument).is_dir():
        yield argument
        return
    files = sorted(Path(argument).glob("[!.]*"))
    videos = [file for file in files if file.suffix.lower() in VIDEO_SUFFIXES]
    if not videos:
        raise VideoError(f"the folder {argument} holds no {', '.join(VIDEO_SUFFIXES)} file")
    yield from map(str, videos)
