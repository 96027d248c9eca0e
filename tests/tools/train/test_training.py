"""The trainers find what is planted in their data, and the command repeats itself."""

import numpy as np
import pytest

from atomvc import read_video, write_video
from atomvc.bitstream.arithmetic import TRACE, start
from atomvc.bitstream.formats import newest_format
from atomvc.bitstream.models import code_flag, new_coder, pack_models, select
from atomvc.bitstream.symbols import SIGN
from atomvc.cli.main import run
from atomvc.core.atoms.dictionary import BASIS_BITS
from atomvc.core.loop_filter.channels import ACTIVATION_BITS, OUTPUTS
from atomvc.core.tables import Tables, shipped
from atomvc.jit import kernel
from atomvc.tools.inspect import inspect
from atomvc.tools.train import dictionary, models, schedule, transforms
from tests.core.loop_filter.test_network import run as network_output
from tests.support import clips
from tests.support.kernels import untrained
from tests.support.streams import round_trip

BUNNY = clips.ROOT / "sequences" / "bunny_qcif.yuv"


@kernel
def code_parities(coder, pairs):
    """A flag that neither of two contexts says anything about, but both together settle."""
    for first, second in pairs:
        select(coder, SIGN, (first, second, 0, 0, 0, 0, 0, 0, 0, 0))
        code_flag(coder, 0, first ^ second)


def test_a_model_learns_what_two_contexts_say_together():
    random = np.random.default_rng(0)
    pairs = random.integers(2, size=(4000, 2))
    tracer = untrained()._replace(data=np.zeros(1 << 18, np.uint8))
    start(tracer, TRACE)
    code_parities(tracer, pairs)
    trace = tracer.data[: tracer.state.position].view(models.TRACE_RECORD)
    trained = new_coder(pack_models(models.fit_models(trace, random)))
    code_parities(trained, pairs)
    assert trained.state.spent < 0.1 * len(pairs) < tracer.state.spent


def test_trained_transforms_are_orthonormal_and_find_the_blocks_one_direction():
    random = np.random.default_rng(0)
    direction = np.full(16, 0.25)
    blocks = random.normal(0, 4, (900, 1)) * direction + random.normal(0, 0.1, (900, 16))
    found = transforms.fit_transforms(blocks.astype(np.float32))
    for transform in found:
        assert np.allclose(transform @ transform.T, np.eye(16), atol=1e-4)
    assert np.abs(found[:, 0] @ direction).max() > 0.99


def test_a_trained_filter_still_works_as_integers():
    pytest.importorskip("torch", reason="needs PyTorch: `make test-training` runs it")
    from atomvc.tools.train.filters import Design, Example, fit_filter

    random = np.random.default_rng(0)
    features = random.integers(-256, 256, (32, 32, newest_format().filter_inputs)).astype(np.int16)
    lacking = features[:, :, :OUTPUTS] / np.float32(1 << ACTIVATION_BITS)
    example = Example(features, lacking, np.ones(OUTPUTS, np.float32), 1.0)
    table = fit_filter(Design(16, 2, 0, ()), {}, [example], 1000, random)
    left = network_output(table, features)[:, :, :OUTPUTS] / (1 << ACTIVATION_BITS) - lacking
    assert np.square(left).mean() < 0.2 * np.square(lacking).mean()


def test_a_filter_that_is_made_wider_and_deeper_starts_by_doing_the_same():
    pytest.importorskip("torch", reason="needs PyTorch: `make test-training` runs it")
    from atomvc.tools.train.filters import DESIGNS, Example, fit_filter

    random, small = np.random.default_rng(0), shipped().read("full_filter")
    features = random.integers(-256, 256, (8, 8, newest_format().filter_inputs)).astype(np.int16)
    example = Example(features, features, np.ones(OUTPUTS), 1.0)
    large = fit_filter(DESIGNS["large_filter"], small, [example], 0, random)
    assert large["weights.6"].shape == (64, 3, 3, 64)
    assert np.array_equal(network_output(large, features), network_output(small, features))


@pytest.fixture
def footage(tmp_path):
    video = read_video(BUNNY, fps=10, frames=3)
    (tmp_path / "footage").mkdir()
    write_video(tmp_path / "footage" / "bunny.y4m", video, video.info)
    return tmp_path / "footage"


def train(footage, output, *stages):
    options = [part for stage in stages for part in ("--stage", stage)]
    return run(["train", str(footage), "-o", str(output), "--effort", "0.001", *options])


def test_the_same_seed_trains_the_same_tables(footage, tmp_path):
    folders = tmp_path / "one", tmp_path / "two"
    for folder in folders:
        assert train(footage, folder, "klt") == 0
    one, two = (Tables(folder).read("klt") for folder in folders)
    assert all(np.array_equal(one[size], two[size]) for size in shipped().read("klt"))
    assert not np.array_equal(one["8"], shipped().read("klt")["8"])


def test_a_trained_dictionary_encodes_and_decodes(footage, tmp_path, monkeypatch):
    monkeypatch.setattr(dictionary, "BASES", 64)
    assert train(footage, tmp_path / "tables", "dictionary") == 0
    setting = f"pursuit.dictionary={tmp_path / 'tables' / 'learned.npz'}"
    stream, recon, decoded = (str(tmp_path / name) for name in ("s.atv", "r.yuv", "d.yuv"))
    clip = str(footage / "bunny.y4m")
    assert (
        run(["encode", clip, "--qp", "30", "--set", setting, "-o", stream, "--recon", recon]) == 0
    )
    assert run(["decode", stream, "-o", decoded]) == 0
    assert (tmp_path / "r.yuv").read_bytes() == (tmp_path / "d.yuv").read_bytes()


def test_a_learned_dictionary_is_trained_further(footage, tmp_path):
    assert train(footage, tmp_path, "dictionary") == 0
    old, new = (
        tables.read("learned")["bases"].reshape(dictionary.BASES, -1) / (1 << BASIS_BITS)
        for tables in (shipped(), Tables(tmp_path))
    )
    assert 0.95 < np.median(abs(new @ old.T).max(axis=1)) < 1.001
    assert not np.array_equal(old, new)


def test_an_unknown_stage_is_a_usage_error_that_names_the_choices(footage, tmp_path, capsys):
    assert train(footage, tmp_path / "tables", "dictionery") == 2
    assert "dictionary" in capsys.readouterr().err


def test_a_run_that_was_stopped_is_resumed_after_its_last_stage(footage, tmp_path, monkeypatch):
    drawn, stops = [], [True]

    def stage(training):
        if len(drawn) == 2 and stops and stops.pop():
            raise KeyboardInterrupt
        drawn.append(training.random.random())

    monkeypatch.setitem(schedule.STAGES, "models", stage)
    command = ["train", str(footage), "-o", str(tmp_path / "tables"), *["--stage", "models"] * 3]
    assert run([*command, "--resume"]) == 130
    assert run([*command, "--resume", "--seed", "1"]) == 2
    assert run([*command, "--resume"]) == run([*command, "--resume"]) == 0
    assert run(command) == 0
    assert drawn[:3] == drawn[3:]


def test_the_shipped_tables_stay_under_two_megabytes_and_the_large_filter_under_400_kilobytes():
    sizes = {name: path.stat().st_size for name, path in shipped().paths().items()}
    assert sizes.pop("large_filter") < 400_000
    assert 0 < sum(sizes.values()) < 2_000_000


def test_a_two_stage_vq_is_built_from_any_dictionary(footage, tmp_path):
    own, tables = tmp_path / "own.npz", tmp_path / "tables"
    np.savez(own, bases=shipped().read("learned")["bases"][::8])
    command = ["train", str(footage), "-o", str(tables), "--effort", "0.001"]
    assert run([*command, "--stage", "two-stage-vq", "--dictionary", str(own)]) == 0
    settings = {
        "pursuit.dictionary": str(tables / "two_stage_dictionary.npz"),
        "pursuit.matcher": "two-stage-vq",
    }
    result = round_trip(clips.natural(3), settings | {"qp": 20}, "classic")
    assert any(frame["atoms"] for frame in inspect(result.stream).to_dict()["frames"])
