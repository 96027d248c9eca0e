import pytest

from atomvc import Settings, VideoInfo
from atomvc.bitstream.formats import Tool
from atomvc.core.loop_filter.filtering import has_filter
from atomvc.core.order import layers
from atomvc.core.sequence import filter_role
from atomvc.core.tables import Tables
from atomvc.core.tables.kinds import NO_TABLE, TableKind, kind_for
from atomvc.encoder.header import header_for
from atomvc.host.frames import HostFrame
from atomvc.host.sequence import HostSequence
from tests.support.kernels import B_SLOT, sequence_of
from tests.support.streams import FPS


@pytest.mark.parametrize(
    ("overrides", "names"),
    [
        ({"plan.light_layers": 2}, ["key", "full", "full", "light", "light"]),
        ({"plan.light_layers": 1}, ["key", "full", "full", "full", "full"]),
        ({"loop_filter": "light"}, ["key", "light", "light", "light", "light"]),
        ({"loop_filter": "large", "plan.light_layers": 2}, ["large"] * 3 + ["light"] * 2),
        ({"loop_filter": "large", "plan.light_layers": 0}, ["large"] * 5),
        ({"loop_filter": "off"}, [None] * 5),
    ],
    ids=str,
)
def test_each_layer_has_its_filter(overrides, names):
    header = header_for(VideoInfo(16, 16, FPS), Settings.load(overrides=overrides))
    sequence = HostSequence(header)
    roles = [filter_role(sequence, layer[0]) for layer in layers(0, 9, True)]
    found = [role if role == NO_TABLE else kind_for(header.tools, role) for role in roles]
    assert found == [TableKind[f"{name.upper()}_FILTER"] if name else NO_TABLE for name in names]


def test_a_filter_that_is_not_yet_trained_has_no_network(tmp_path):
    tools = Tool.FULL_FILTER | Tool.MIRRORED_FILTER | Tool.DCT_RESIDUAL
    assert has_filter(HostFrame(sequence_of(16, 16, tools), B_SLOT))
    assert not has_filter(HostFrame(sequence_of(16, 16, tools, Tables(tmp_path)), B_SLOT))
