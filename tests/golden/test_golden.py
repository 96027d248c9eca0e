import json
from dataclasses import replace

import pytest

from atomvc.bitstream.container import ContainerWriter
from atomvc.bitstream.header import Tool
from atomvc.decoder import decode
from tests import golden
from tests.support.processes import run_portably
from tests.support.streams import parse, pixels

EXPECTED = json.loads(golden.CHECKSUMS.read_text())


@pytest.mark.parametrize("name", EXPECTED)
def test_a_golden_stream_decodes_to_its_checksum(name):
    assert golden.checksum(decode(golden.streams()[name])) == EXPECTED[name]


def test_the_golden_streams_decode_the_same_on_a_generic_cpu():
    program = "import json, tests.golden as golden; print(json.dumps(golden.decoded_checksums()))"
    assert json.loads(run_portably("-c", program)) == EXPECTED


def without(tool, header, units):
    """The same payloads under a header that lacks `tool`."""
    writer = ContainerWriter(replace(header, tools=header.tools & ~tool))
    if tool == Tool.SCALABLE:
        units = [replace(unit, enhancement=()) for unit in units]
    return b"".join(map(writer.write, units)) + writer.finish()


@pytest.mark.parametrize("tool", Tool, ids=lambda tool: tool.name)
def test_every_tool_shapes_the_pictures_of_one_golden_stream_and_is_off_in_another(tool):
    streams = sorted(golden.streams().values(), key=len)
    users = [stream for stream in streams if tool in parse(stream)[0].tools]
    assert len(users) < len(streams)
    assert any(
        pixels(decode(without(tool, *parse(user)))) != pixels(decode(user)) for user in users
    )
