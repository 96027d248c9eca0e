from dataclasses import replace

import numpy as np
import pytest

from atomvc import Settings, VideoInfo
from atomvc.core.syntax.block_tree import NONE, hypothesis
from atomvc.encoder import rehearsal
from atomvc.encoder.groups import UnitEncoder
from atomvc.encoder.lookahead.hindsight import hindsight_of
from tests.support import clips
from tests.support.streams import FPS, round_trip

SIZE = 48, 32


def test_real_vectors_are_scaled_to_the_parent_on_their_side():
    settings, attempts = Settings.load("fast", overrides={"qp": 36, "plan.group": 4}), []
    encoder = UnitEncoder(VideoInfo(*SIZE, FPS), settings, observer=attempts.append)
    list(encoder.encode(clips.natural(1, *SIZE) * 5))
    planned, _, target, frame, _ = next(each for each in attempts if each.planned.slot.number == 1)
    assert list(frame.field.rules.distances[:3]) == [1, -1, -3]
    cells, planned = frame.field.cells, replace(planned, vectors=planned.vectors + 5)
    cells["first"], cells["second"] = hypothesis(0, 8, -3), hypothesis(2, -24, 9)
    cells["second"][:, 4:], cells["first"][:, 8:] = NONE, NONE
    vectors, shares, _ = hindsight_of(planned, frame, target)
    assert vectors[:, 0, 0].tolist() == [[8, -3], [-8, 3]]
    assert shares[:, 0, [0, 2]].tolist() == [[0.5, 1], [0.5, 0]]
    assert np.array_equal(vectors[:, :, 4:], planned.vectors[:, :, 4:])
    assert np.array_equal(shares[:, :, 4:], planned.shares[:, :, 4:])


@pytest.mark.parametrize("target", [{"qp": 36}, {"kbps": 12}], ids=str)
def test_every_inter_frame_of_a_long_video_is_revised_once(monkeypatch, target):
    revised = []
    monkeypatch.setattr(rehearsal.Hindsight, "revise", lambda _, f: revised.append(f.slot.number))
    plan = {"rehearsal": 6, "group": 4, "lookahead": 16, "scene_cuts": False}
    round_trip(clips.pan(45, *SIZE), {"plan": plan, **target}, "fast")
    assert sorted(revised) == list(range(1, 45))
