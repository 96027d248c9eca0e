"""A format that exists only here is written and read in one process, beside the real ones."""

import shutil
from dataclasses import replace
from itertools import zip_longest

import numpy as np
import pytest

import atomvc
from atomvc.bitstream.formats import FORMATS, Tool, newest_format
from atomvc.bitstream.models import new_coder, select
from atomvc.bitstream.symbols import CONTEXT_VALUES, MODELLED, STRENGTH
from atomvc.core import tables
from atomvc.jit import kernel
from tests import golden
from tests.support import clips
from tests.support.streams import parse, pixels, round_trip

VERSION, TABLE_SET = 77, 55


@pytest.fixture
def add_trial_format(tmp_path, monkeypatch):
    """It lacks a tool, one symbol has a context fewer, and the filter has 16 inputs more."""
    base = newest_format()
    shutil.copytree(tables.SETS_FOLDER, tmp_path / "sets")
    own = tables.Tables(tmp_path / "sets" / f"set{TABLE_SET}")
    own.folder.mkdir()
    for path in tables.shipped().paths().values():
        shutil.copy(path, own.folder)
    models = tables.shipped().read("models")
    own.write("models", models | {"split.rows": models["split.rows"][:-CONTEXT_VALUES]})
    for name in "key_filter", "full_filter":
        network = tables.shipped().read(name)
        widened = np.pad(network["weights.0"], ((0, 0), (0, 0), (0, 0), (0, 16)))
        own.write(name, network | {"weights.0": widened})
    trial = replace(
        base,
        version=VERSION,
        tools=base.tools & ~Tool.BTC,
        table_set=TABLE_SET,
        contexts={**base.contexts, "split": base.contexts["split"] - 1},
        filter_inputs=base.filter_inputs + 16,
    )

    def add():
        monkeypatch.setattr(tables, "SETS_FOLDER", tmp_path / "sets")
        monkeypatch.setitem(FORMATS, VERSION, trial)

    return add


def test_two_formats_decode_frame_by_frame_in_turns(add_trial_format):
    frames = clips.natural(5)
    usual = round_trip(frames, {"qp": 28})
    add_trial_format()
    trial = round_trip(frames, {"qp": 28})
    assert parse(trial.stream)[1] != parse(usual.stream)[1]
    turns = zip_longest(atomvc.decode(golden.streams()["v1/medium"]), atomvc.decode(trial.stream))
    old, new = ([frame for frame in side if frame] for side in zip(*turns, strict=True))
    assert golden.checksum(old) == golden.expected_checksums()["v1/medium"]
    assert pixels(new) == pixels(trial.frames)
    report = atomvc.inspect(trial.stream).to_dict()
    assert (report["version"], report["tables"]) == (VERSION, TABLE_SET)


def test_cut_keeps_the_version_of_an_older_stream(add_trial_format):
    add_trial_format()
    stream = golden.streams()["v1/scalable"]
    shorter = atomvc.cut(stream, 14)
    assert len(shorter) < len(stream)
    assert atomvc.inspect(shorter).to_dict()["version"] == 1
    assert atomvc.psnr(atomvc.decode(stream), atomvc.decode(shorter)).mean.y > 30


def test_a_tool_that_a_format_lacks_is_refused_in_its_streams(add_trial_format):
    add_trial_format()
    with pytest.raises(atomvc.StreamError, match="coding tool 15"):
        round_trip(clips.natural(1), {"intra.coder": "btc"})


def test_the_newest_format_has_every_context_of_the_syntax():
    assert newest_format().contexts == {name: each.contexts for name, each in MODELLED.items()}


@pytest.mark.parametrize("change", [-1, 1])
def test_a_model_with_the_wrong_number_of_contexts_is_an_error(change):
    models = tables.shipped().read("models")
    count, units = models["sign.rows"].shape
    models["sign.rows"] = np.resize(models["sign.rows"], (count + change * CONTEXT_VALUES, units))
    with pytest.raises(atomvc.AtomvcError, match=r"sign has \d+ contexts, where its format has"):
        new_coder(models)


def test_models_of_an_earlier_format_serve_a_later_one_but_not_the_reverse():
    earlier, later = tables.shipped(0).read("models"), tables.shipped().read("models")
    assert np.array_equal(new_coder(earlier).fixed.rows, new_coder(earlier, 1).fixed.rows)
    with pytest.raises(atomvc.AtomvcError, match="train the models again"):
        new_coder(later, 1)


def test_selecting_a_symbol_with_too_few_contexts_is_an_error():
    with pytest.raises(ValueError, match="wrong number of contexts"):
        kernel(lambda coder: select(coder, STRENGTH, (0, 0)))(new_coder({}))
