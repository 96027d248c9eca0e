"""What the JIT module promises: lean machine code, and a cache that is never stale."""

import gc
import importlib
import logging
import re
import subprocess
import sys
import threading
from functools import partial

import numpy as np
import pytest
from numba import njit
from numba.core.errors import NumbaError
from numba.core.registry import cpu_target

import atomvc
from atomvc.core import quantiser
from atomvc.core.loop_filter import network
from atomvc.core.loop_filter.weights import LAYER
from atomvc.jit import ahead, claims, inline, inner, kernel, new_record, sources
from atomvc.jit.backend.linking import FUNCTIONS
from atomvc.jit.integers import clamp

CALLER = """
from atomvc.jit import kernel
from atomvc.trial_callee import constant

@kernel
def answer():
    return constant()
"""
HOST = """
import functools, os, time
from atomvc.core.quantiser import step_of
from atomvc.jit import ahead, kernel

with open("runs", "a") as file:
    file.write(".")
ahead.offer(functools.partial(os.mkdir, "done by another"))
kernel(step_of.__wrapped__)(30)
while not os.path.exists("done by another"):
    time.sleep(0.05)
"""
OTHER_PROCESS = """
from atomvc.core.quantiser import step_of
from atomvc.jit import kernel

kernel(step_of.__wrapped__)(30)
"""
VECTORS = """
import sys
import numpy as np
from atomvc.jit import inline, kernel
from atomvc.jit.simd import load, total

@inline
def first_lanes(values):
    return load(values, (0,))

@inline
def sum_of(vector):
    return total(vector)

@kernel
def plain(values):
    return sum_of(first_lanes(values))

@kernel
def squared(values):
    return sum_of(first_lanes(values) * first_lanes(values))

print(globals()[sys.argv[1]](np.full(16, 3, np.int16)))
"""
CALLEE = """
from atomvc.jit import inner

@inner
def constant():
    return {}
"""


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    """Only freshly compiled code can be inspected."""
    monkeypatch.setenv("ATOMVC_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def run_afresh(tmp_path, monkeypatch):
    """Call a kernel, as a new process would, whose callee returns `value` from another file."""
    monkeypatch.setattr(atomvc, "__path__", [*atomvc.__path__, str(tmp_path)])
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def run(value):
        (tmp_path / "trial_caller.py").write_text(CALLER)
        (tmp_path / "trial_callee.py").write_text(CALLEE.format(value))
        importlib.invalidate_caches()
        answer = importlib.import_module("atomvc.trial_caller").answer
        found = answer()
        for module in "atomvc.trial_caller", "atomvc.trial_callee":
            del sys.modules[module], sources._sources[module]
        for remembered in sources.source_digest, sources._own_digest:
            remembered.cache_clear()
        for symbol in [symbol for symbol in FUNCTIONS if symbol.startswith("constant-")]:
            del FUNCTIONS[symbol]
        return found, "cached" if answer.dispatcher.stats.cache_hits else "compiled"

    return run


def test_kernels_count_no_references_where_plain_numba_would():
    def counts_references(outer, callee):
        first_of = callee(lambda row: row[0])

        @outer
        def add_up(table):
            row = table[0]
            for index in range(len(table)):
                row = table[index] if first_of(row) else row
            return row[0]

        add_up(np.ones((2, 2), np.int64))
        (code,) = getattr(add_up, "dispatcher", add_up).inspect_llvm().values()
        return bool(re.search(r"call .*@NRT_(in|de)cref", code))

    assert counts_references(njit, njit)
    assert not counts_references(kernel, inner)


def test_a_kernel_cannot_allocate():
    with pytest.raises(NumbaError, match="NRT"):
        kernel(lambda count: np.zeros(count)[0])(3)


def test_a_callee_is_compiled_once_for_every_integer_width():
    double = inner(lambda value: 2 * value)
    assert kernel(lambda small: double(small[0]) + double(3))(np.array([200], np.uint8)) == 406
    assert len(double._numba_type_.definitions) == 1


def test_python_can_call_an_inline_function_but_not_an_inner_one():
    assert inline(lambda value: 2 * value)(3) == 6
    with pytest.raises(TypeError, match="only be called from a kernel"):
        inner(lambda value: 2 * value)(3)


def test_the_cache_follows_the_source_of_a_callee_in_another_file(run_afresh):
    runs = [run_afresh(value) for value in (1, 1, 2, 1)]
    assert runs == [(1, "compiled"), (1, "cached"), (2, "compiled"), (1, "cached")]


def test_a_cache_folder_that_cannot_be_made_only_costs_time(run_afresh, empty_cache):
    empty_cache.write_text("a file stands in its way")
    assert [run_afresh(1), run_afresh(1)] == [(1, "compiled")] * 2


@pytest.mark.parametrize("share", [0, 0.01, 0.3, 0.6, 0.999])
@pytest.mark.parametrize("damage", ["cut", "flipped", "zeroed"])
def test_a_damaged_entry_is_compiled_again(run_afresh, empty_cache, damage, share):
    run_afresh(1)
    (path,) = empty_cache.glob("answer-*")
    data = bytearray(path.read_bytes())
    place = int(share * len(data))
    if damage == "cut":
        del data[place:]
    elif damage == "flipped":
        data[place] ^= 4
    else:
        data[place : place + 512] = bytes(512)
    path.write_bytes(data)
    assert [run_afresh(1), run_afresh(1)] == [(1, "compiled"), (1, "cached")]


def test_a_callee_s_damaged_entry_is_compiled_again(run_afresh, empty_cache):
    run_afresh(1)
    (caller,), (callee,) = empty_cache.glob("answer-*"), empty_cache.glob("constant-*")
    caller.unlink()
    callee.write_bytes(cut := callee.read_bytes()[:-9])
    assert run_afresh(1) == (1, "compiled")
    assert callee.read_bytes() != cut


def test_an_entry_that_holds_another_kernel_is_compiled_again(run_afresh, empty_cache):
    run_afresh(1)
    (first,) = empty_cache.glob("answer-*")
    run_afresh(2)
    (second,) = set(empty_cache.glob("answer-*")) - {first}
    second.write_bytes(first.read_bytes())
    assert run_afresh(2) == (2, "compiled")


def test_a_kernel_that_another_process_compiled_is_loaded_and_can_be_linked_to():
    assert ahead.start([partial(exec, OTHER_PROCESS)]).wait() == 0
    step_of = kernel(quantiser.step_of.__wrapped__)
    assert step_of(30) == quantiser.step_of(30)
    stats = step_of.dispatcher.stats
    assert (bool(stats.cache_hits), bool(stats.cache_misses)) == (True, False)
    assert kernel(lambda qp: step_of(qp) + 1)(30) == step_of(30) + 1


def test_vectors_have_their_operators_where_every_callee_comes_from_the_cache(tmp_path):
    (script := tmp_path / "vectors.py").write_text(VECTORS)
    for name, expected in ("plain", 48), ("squared", 144):
        assert int(subprocess.check_output([sys.executable, script, name])) == expected


def test_a_first_run_starts_one_process_and_never_imports_the_host_program_again(tmp_path):
    (tmp_path / "host.py").write_text(HOST)
    subprocess.run([sys.executable, "host.py"], cwd=tmp_path, check=True, timeout=120)
    assert (tmp_path / "runs").read_text() == "."
    assert (tmp_path / "done by another").is_dir()


def test_no_process_is_started_where_the_executable_is_not_python(monkeypatch):
    monkeypatch.setattr(sys, "executable", "/opt/host/server")
    assert ahead.start([print]) is None


def test_a_claim_is_waited_for_and_leaves_no_file(tmp_path):
    path, is_waiting, order = tmp_path / "kernels" / "one", threading.Event(), []

    def come_second():
        with claims.claimed(path, is_waiting.set):
            order.append("second")

    with claims.claimed(path, pytest.fail):
        (second := threading.Thread(target=come_second)).start()
        assert is_waiting.wait(60)
        order.append("first")
    second.join()
    assert (order, list(path.parent.iterdir())) == (["first", "second"], [])


def test_a_holder_that_never_finishes_is_not_waited_for_without_end(tmp_path, monkeypatch):
    monkeypatch.setattr(claims, "_PATIENCE_SECONDS", 0.05)
    path, waits = tmp_path / "one", []
    with claims.claimed(path, pytest.fail), claims.claimed(path, lambda: waits.append(1)):
        assert len(waits) < 10


def test_a_failed_compile_frees_its_claim_and_the_collector(empty_cache):
    with pytest.raises(NumbaError):
        kernel(lambda count: count.absent)(3)
    assert (gc.isenabled(), list(empty_cache.iterdir())) == (True, [])


def test_compiling_says_how_far_it_has_got(caplog):
    caplog.set_level(logging.DEBUG, "atomvc.status")
    assert kernel(lambda value: clamp(value, 0, 5))(7) == 5
    assert re.search(r"compiling, \d+ s so far: function \d+, <lambda>", caplog.text)


@pytest.mark.skipif(
    "+avx2" not in cpu_target.target_context.codegen().magic_tuple()[2], reason="needs AVX2"
)
def test_the_filter_network_multiplies_in_wide_vectors():
    convolve = kernel(network._convolve_run.__wrapped__)
    inputs, outputs = np.zeros((2, 4, 4, 16), np.int16)
    tiles, kernels = new_record(network.TILES), np.zeros((16, 1, 1, 256), np.int16)
    convolve(new_record(LAYER), kernels, inputs, tiles, outputs, (0, 0, 2))
    (assembly,) = convolve.dispatcher.inspect_asm().values()
    assert re.search(r"(vpmaddwd|vpdpwssd).*%[yz]mm", assembly)
