import pytest

from atomvc import Settings, VideoInfo
from atomvc.core.order import layers
from atomvc.core.sequence_context import SequenceContext
from atomvc.encoder.header import header_for
from tests.support.streams import FPS


@pytest.mark.parametrize(
    ("overrides", "names"),
    [
        ({"plan.light_layers": 2}, ["key", "full", "full", "light", "light"]),
        ({"plan.light_layers": 1}, ["key", "full", "full", "full", "full"]),
        ({"loop_filter": "light"}, ["key", "light", "light", "light", "light"]),
        ({"loop_filter": "off"}, [None] * 5),
    ],
    ids=str,
)
def test_each_layer_has_its_filter(overrides, names):
    header = header_for(VideoInfo(16, 16, FPS), Settings.load(overrides=overrides))
    found = [SequenceContext(header).filter_name(layer[0]) for layer in layers(0, 9, True)]
    assert found == [name and f"{name}_filter" for name in names]
