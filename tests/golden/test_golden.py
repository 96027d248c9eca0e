import json

import pytest

from atomvc.bitstream.header import Tool
from atomvc.decoder import decode
from tests import golden
from tests.support.processes import run_portably
from tests.support.streams import parse

EXPECTED = json.loads(golden.CHECKSUMS.read_text())


@pytest.mark.parametrize("name", EXPECTED)
def test_a_golden_stream_decodes_to_its_checksum(name):
    assert golden.checksum(decode(golden.streams()[name])) == EXPECTED[name]


def test_the_golden_streams_decode_the_same_on_a_generic_cpu():
    program = "import json, tests.golden as golden; print(json.dumps(golden.decoded_checksums()))"
    assert json.loads(run_portably("-c", program)) == EXPECTED


@pytest.mark.parametrize("tool", Tool, ids=lambda tool: tool.name)
def test_every_tool_is_on_in_one_golden_stream_and_off_in_another(tool):
    assert {tool in parse(stream)[0].tools for stream in golden.streams().values()} == {False, True}
