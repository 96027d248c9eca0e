import json
from dataclasses import replace

import pytest

from atomvc.bitstream.container import ContainerWriter
from atomvc.bitstream.formats import FORMATS, Tool
from atomvc.core.tables import shipped
from atomvc.errors import StreamError
from tests import golden
from tests.golden.__main__ import main as make_golden_streams
from tests.support.processes import run_portably
from tests.support.streams import parse, pixels

EXPECTED = golden.expected_checksums()


@pytest.mark.parametrize("name", EXPECTED)
def test_a_golden_stream_decodes_to_its_checksum(name):
    assert golden.checksum(golden.decoded(golden.streams()[name])) == EXPECTED[name]


def test_the_golden_streams_decode_the_same_on_a_generic_cpu():
    program = "import json, tests.golden as golden; print(json.dumps(golden.decoded_checksums()))"
    assert json.loads(run_portably("-c", program)) == EXPECTED


@pytest.mark.parametrize("version", FORMATS)
def test_every_version_has_golden_streams_of_its_own(version):
    assert {parse(s)[0].format.version for s in golden.streams(version).values()} == {version}


@pytest.mark.parametrize("version", golden.RELEASED)
def test_a_released_version_keeps_its_streams_and_its_tables(version):
    streams = golden.folder_of(version).glob("*.atv")
    tables = shipped(FORMATS[version].table_set).folder.glob("*.npz")
    assert (golden.digest(streams), golden.digest(tables)) == golden.RELEASED[version]


def test_making_golden_streams_refuses_a_released_version(monkeypatch):
    before = golden.streams()
    monkeypatch.setitem(golden.RELEASED, max(FORMATS), None)
    with pytest.raises(SystemExit, match="never change"):
        make_golden_streams()
    assert golden.streams() == before


def without(tool, header, units):
    """The same payloads under a header that lacks `tool`."""
    writer = ContainerWriter(replace(header, tools=header.tools & ~tool))
    if tool == Tool.SCALABLE:
        units = [replace(unit, enhancement=()) for unit in units]
    return b"".join(map(writer.write, units)) + writer.finish()


def outcome(stream):
    """Its pictures, or None if the header's attachment is no dictionary."""
    try:
        return pixels(golden.decoded(stream))
    except StreamError as error:
        assert "dictionary" in str(error)
        return None


@pytest.mark.parametrize("tool", Tool, ids=lambda tool: tool.name)
def test_every_tool_shapes_the_pictures_of_one_golden_stream_and_is_off_in_another(tool):
    streams = sorted(golden.streams().values(), key=len)
    users = [stream for stream in streams if tool in parse(stream)[0].tools]
    assert len(users) < len(streams)
    assert any(outcome(without(tool, *parse(user))) != outcome(user) for user in users)
