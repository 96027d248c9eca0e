import pytest

from atomvc.video import read_video


@pytest.fixture(params=["file", "pipe"])
def read_either_way(request, save, pipe):
    """Open the given bytes as a video, once from a file and once from a pipe."""
    return lambda data: read_video(save("input", data) if request.param == "file" else pipe(data))
