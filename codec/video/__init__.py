"""Video files in and out, one frame at a time."""

from atomvc.frame.video import Video
from atomvc.video.options import ReadOptions
from atomvc.video.reading import read_video
from atomvc.video.reading.focus import with_focus
from atomvc.video.writing import VideoWriter, write_video
from atomvc.video.writing.output import OutputFile, check_outputs

__all__ = [
    "OutputFile",
    "ReadOptions",
    "Video",
    "VideoWriter",
    "check_outputs",
    "read_video",
    "with_focus",
    "write_video",
]
