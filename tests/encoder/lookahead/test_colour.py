from dataclasses import replace

import numpy as np
import pytest

from atomvc import Settings, VideoInfo
from atomvc.encoder.lookahead.colour import colour_of
from atomvc.encoder.lookahead.planner import Planner
from tests.support import clips
from tests.support.streams import FPS

SIZE = 96, 64
GRID = 8, 12


def test_a_known_error_falls_in_its_own_band():
    (frame,) = clips.noise(1, *SIZE)
    frame = replace(frame, u=frame.u // 2, v=frame.v // 2)
    halves = np.tile(np.repeat([4, 0], 2), SIZE[0] // 8).astype(np.uint8)
    moved = replace(
        frame, u=np.roll(frame.u + 3, 2, axis=1), v=np.roll(frame.v + halves, 2, axis=1)
    )
    vectors = np.broadcast_to([32, 0], (1, *GRID, 2)).copy()
    errors, _ = colour_of(frame, [moved], vectors, np.ones((1, *GRID), np.float32))
    # A coefficient of an even change in 4x4 samples is four times that change.
    assert errors[0, :, :-2] == pytest.approx((4 * 2) ** 2 / 3 / 2)
    assert errors[1, :, :-2] == pytest.approx(((4 * 3) ** 2 + (4 * 2) ** 2) / 2)


@pytest.mark.parametrize("low_delay", [False, True])
def test_colour_that_stays_while_luma_changes_matters_more_than_luma(low_delay):
    def importance(frames):
        settings = Settings.load(overrides={"low_delay": low_delay, "plan.scene_cuts": False})
        planner = Planner(VideoInfo(*SIZE, FPS), settings)
        for frame in frames:
            planner.push(frame)
        planner.flush()
        if low_delay:  # A forecast has nothing to go by in a key frame.
            planner.drop(1)
        planner.weigh(36)
        return planner.in_view()[0].colour_importance

    still, noise = clips.natural(1, *SIZE)[0], clips.noise(9, *SIZE)
    assert importance([replace(still, y=128 + each.y // 4) for each in noise]) > 1.2
    assert importance([replace(each, y=still.y) for each in noise]) < 0.8
