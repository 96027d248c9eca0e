"""Imports run one way, and decoding needs nothing that only an encoder does."""

import ast
import graphlib
import re
import subprocess
import sys
from collections import defaultdict

import pytest

from tests.support import clips
from tests.support.streams import encoded

FOLDERS = {"codec": "atomvc", "bitstream": "atomvc.bitstream", "cli": "atomvc.cli"}
ENCODER_ONLY = re.compile(
    r"search|encoder|\.(plan|rate|training|bench|segments|inspection)\b"
    r"|\.(block_matching|canvas|climbing|scouting|links|trellis)$"
)


@pytest.fixture(scope="module")
def trees():
    """The syntax of each module, by its installed name."""
    found = {}
    for folder, package in FOLDERS.items():
        for path in (clips.ROOT / folder).rglob("*.py"):
            parts = path.relative_to(clips.ROOT / folder).with_suffix("").parts
            found[".".join([package, *parts]).removesuffix(".__init__")] = ast.parse(
                path.read_bytes()
            )
    del found["atomvc"]  # it only names the public interface
    return found


def imports(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("atomvc."):
            yield node.module


def package_of(module):
    return module.split(".")[1]


def test_imports_between_packages_have_no_cycle(trees):
    graph = defaultdict(set)
    for module, tree in trees.items():
        graph[package_of(module)] |= set(map(package_of, imports(tree))) - {package_of(module)}
    graphlib.TopologicalSorter(graph).prepare()


def test_the_syntax_imports_no_prediction_or_search(trees):
    modules = [tree for module, tree in trees.items() if package_of(module) == "bitstream"]
    used = {package_of(name) for tree in modules for name in imports(tree)}
    assert used <= {"bitstream", "errors", "frame", "jit"}


def test_only_the_jit_package_imports_numba(trees):
    for module, tree in trees.items():
        if re.search(r"^\s*(from|import) numba", ast.unparse(tree), re.MULTILINE):
            assert package_of(module) == "jit"


def test_modules_with_kernels_import_in_the_one_way_that_the_cache_follows(trees):
    for module, tree in trees.items():
        source = ast.unparse(tree)
        if re.search(r"^@(kernel|inner|inline)$", source, re.MULTILINE):
            assert not re.search(r"^(import atomvc|from \.)", source, re.MULTILINE), module
            for node in (node for node in tree.body if isinstance(node, ast.ImportFrom)):
                assert not {f"{node.module}.{name.name}" for name in node.names} & trees.keys(), (
                    module
                )


def test_decoding_imports_no_search_planning_or_rate_code():
    program = (
        "import sys, atomvc\n"
        "assert len(list(atomvc.decode(sys.stdin.buffer.read()))) == 3\n"
        "print(*(name for name in sys.modules if name.startswith('atomvc')))"
    )
    stream = encoded(clips.natural(3, 16, 16), {}).stream
    modules = (
        subprocess.check_output([sys.executable, "-c", program], input=stream).decode().split()
    )
    assert "atomvc.decoder" in modules
    assert not list(filter(ENCODER_ONLY.search, modules))
