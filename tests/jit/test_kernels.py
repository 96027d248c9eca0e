"""What the JIT module promises: lean machine code, and a cache that is never stale."""

import importlib
import os
import re
import sys

import numpy as np
import pytest
from numba import njit
from numba.core.errors import NumbaError
from numba.core.registry import cpu_target

import atomvc
from atomvc.core.loop_filter import network
from atomvc.jit import cache, inner, kernel

CALLER = """
from atomvc.jit import kernel
from atomvc.trial_callee import constant

@kernel
def answer():
    return constant()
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
        for remembered in cache._source, cache._imports, cache._source_digest:
            remembered.cache_clear()
        answer = importlib.import_module("atomvc.trial_caller").answer
        found = answer()
        del sys.modules["atomvc.trial_caller"], sys.modules["atomvc.trial_callee"]
        return found, "cached" if answer.stats.cache_hits else "compiled"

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
        return bool(
            re.search(r"call .*@NRT_(in|de)cref", add_up.inspect_llvm(add_up.signatures[0]))
        )

    assert counts_references(njit, njit)
    assert not counts_references(kernel, inner)


def test_a_kernel_cannot_allocate():
    with pytest.raises(NumbaError, match="NRT"):
        kernel(lambda count: np.zeros(count)[0])(3)


def test_a_callee_is_compiled_once_for_every_integer_width():
    double = inner(lambda value: 2 * value)
    assert kernel(lambda small: double(small[0]) + double(3))(np.array([200], np.uint8)) == 406
    assert len(double.signatures) == 1


def test_the_cache_follows_the_source_of_a_callee_in_another_file(run_afresh):
    runs = [run_afresh(value) for value in (1, 1, 2, 1)]
    assert runs == [(1, "compiled"), (1, "cached"), (2, "compiled"), (1, "cached")]


def test_a_cache_folder_that_cannot_be_made_only_costs_time(run_afresh, empty_cache):
    empty_cache.write_text("a file stands in its way")
    assert [run_afresh(1), run_afresh(1)] == [(1, "compiled")] * 2


def test_a_cache_file_that_was_cut_short_is_made_again(run_afresh, empty_cache):
    run_afresh(1)
    for path in empty_cache.iterdir():
        os.truncate(path, path.stat().st_size // 2)
    assert [run_afresh(1), run_afresh(1)] == [(1, "compiled"), (1, "cached")]


@pytest.mark.skipif(
    "+avx2" not in cpu_target.target_context.codegen().magic_tuple()[2], reason="needs AVX2"
)
def test_the_filter_network_multiplies_in_wide_vectors(monkeypatch):
    table = {"weights.0": np.ones((16, 3, 3, 16), np.int16), "biases.0": np.zeros(16, np.int32)}
    convolve = kernel(network._convolve.py_func)
    monkeypatch.setattr(network, "_convolve", convolve)
    network.run(network.load_layers(table), np.zeros((4, 4, 16), np.int16))
    assembly = convolve.inspect_asm(convolve.signatures[0])
    assert re.search(r"(vpmaddwd|vpdpwssd).*%[yz]mm", assembly)
