"""The bytes of a stream do not depend on the threads that made it."""

import pytest

from atomvc.encoder import desk
from tests.support import clips
from tests.support.streams import encoded

# It has three rows of roots that can overlap in time, and three stripes of atoms.
SIZE = 208, 136


@pytest.mark.parametrize(
    ("preset", "overrides"),
    [
        ("medium", {}),
        ("medium", {"kbps": 60}),
        ("fast", {"kbps": 100, "low_delay": True}),
        ("fast", {"bytes": 6000}),
        ("fast", {"kbps": 100, "scalable": True}),
        ("fast", {"residual.patches": 4, "residual.rounds": 2}),
        ("fast", {"motion.block_tree": False, "intra.modes": "h264"}),
    ],
    ids=str,
)
def test_any_number_of_threads_gives_the_same_bytes(monkeypatch, preset, overrides):
    monkeypatch.setattr(desk, "_ROWS_PER_HELPER", 1)
    frames = clips.zoom(9, *SIZE)
    streams = {encoded(frames, overrides, preset, threads=count).stream for count in (1, 2, 5)}
    assert len(streams) == 1
