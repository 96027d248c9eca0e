import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np
import pytest

from atomvc.errors import SettingsError
from atomvc.settings import Settings, loading
from atomvc.settings.loading import apply, read_preset, read_toml, validate
from tests.support.clips import ROOT

CONFIG = '# caf\xe9\nkbps = 24\n\n[search]\nkind = "wide"\n'


@dataclass(frozen=True)
class Search:
    kind: Literal["one-block", "wide"] = "one-block"
    block: Literal[8, 16] = 8
    levels: int = field(default=4, metadata={"range": (2, 8)})
    dictionary: str | None = None


@dataclass(frozen=True)
class Example:
    kbps: float | None = field(default=None, metadata={"range": (0.5, math.inf)})
    qp: float | None = None
    low_delay: bool = False
    search: Search = Search()

    def __post_init__(self):
        assert self.kbps is None or self.qp is None


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le"])
def test_a_config_reads_the_same_however_it_was_saved(tmp_path, encoding, mark, line_end):
    path = tmp_path / "50% r\xe9glage: a.toml"
    path.write_bytes((mark + CONFIG.replace("\n", line_end)).encode(encoding))
    assert read_toml(path) == {"kbps": 24, "search": {"kind": "wide"}}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CONFIG.encode("cp1252"), "line 1: not Unicode text; save it as UTF-8"),
        (b"kbps = 24\nkind = wide", "not valid TOML.*line 2"),
        (b"a = " + b"[" * 5000, "too deeply nested"),
        (b"#" * (loading.MAX_CONFIG_BYTES + 1), "too large"),
    ],
    ids=["code page", "bare word", "nesting", "size"],
)
def test_a_bad_config_is_refused_with_the_cause(tmp_path, content, message):
    (tmp_path / "a.toml").write_bytes(content)
    with pytest.raises(SettingsError, match=message):
        read_toml(tmp_path / "a.toml")


def test_a_missing_config_is_named(tmp_path):
    with pytest.raises(SettingsError, match=r"absent\.toml: No such file"):
        read_toml(tmp_path / "absent.toml")


def test_a_preset_starts_from_its_base(tmp_path, monkeypatch):
    (tmp_path / "plain.toml").write_text('qp = 30\n[search]\nkind = "wide"\nlevels = 3')
    (tmp_path / "keen.toml").write_text('base = "plain"\n[search]\nlevels = 8')
    monkeypatch.setattr(loading.resources, "files", lambda package: tmp_path)
    assert read_preset("keen") == {"qp": 30, "search": {"kind": "wide", "levels": 8}}
    with pytest.raises(SettingsError, match=r"unknown preset '\./keen': choose from keen, plain"):
        read_preset("./keen")


def test_nested_and_dotted_keys_change_only_what_they_name():
    changed = apply(Example(qp=30), {"search": {"kind": "wide"}, "search.levels": 2})
    assert changed == Example(qp=30, search=Search("wide", levels=2))


def test_settings_that_depend_on_each_other_change_together():
    assert apply(Example(qp=30), {"kbps": 24, "qp": None}) == Example(kbps=24)


@pytest.mark.parametrize(
    ("key", "given", "expected"),
    [
        ("kbps", "24.5", 24.5),
        ("kbps", 24, 24.0),
        ("kbps", "None", None),
        ("low-delay", "True", True),
        ("low_delay", " off", False),
        ("search.kind", "Wide", "wide"),
        ("search.block", "16", 16),
        ("search.levels", "8", 8),
        ("search.levels", np.int64(2), 2),
        ("search.dictionary", "007", "007"),
        ("search.dictionary", Path("Mine.npz"), "Mine.npz"),
        ("search.dictionary", "none", None),
    ],
)
def test_a_value_takes_the_type_of_its_field(key, given, expected):
    value = apply(Example(), {key: given})
    for name in key.replace("-", "_").split("."):
        value = getattr(value, name)
    assert (value, type(value)) == (expected, type(expected))


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("kbps", "0", "kbps cannot be '0': it must be a number of at least 0.5, or none"),
        ("qp", "nan", "qp cannot be 'nan'"),
        ("qp", math.inf, "qp cannot be inf"),
        ("qp", 10**400, "qp cannot be 1000"),
        ("qp", True, "qp cannot be True"),
        ("low_delay", "maybe", "true or false"),
        ("search.levels", 9, "search.levels cannot be 9: it must be a whole number from 2 to 8"),
        ("search.levels", "9" * 400, "a whole number"),
        ("search.levels", 2.5, "a whole number"),
        ("search.kind", ["wide"], "one of one-block, wide"),
        ("search.kinds", "wide", r"'search.kinds' \(did you mean search.kind\?\).*search.levels"),
        ("levels", 3, r"did you mean search.levels\?\): choose from kbps, qp, low_delay, search"),
        ("qp.luma", 3, "unknown setting 'qp.luma'"),
        ("search", "wide", "search is a section: set one of search.kind, "),
    ],
    ids=lambda value: str(value)[:16],
)
def test_a_bad_setting_is_named_with_its_choices(key, value, message):
    with pytest.raises(SettingsError, match=message):
        apply(Example(), {key: value})


def test_a_directly_built_instance_gets_the_same_checks():
    validate(Example(kbps=24))
    with pytest.raises(SettingsError, match=r"search\.levels cannot be 1"):
        validate(Example(search=Search(levels=1)))
    with pytest.raises(SettingsError, match="kbps cannot be '24'"):
        validate(Example(kbps="24"))
    with pytest.raises(SettingsError, match="it must be a Search"):
        validate(Example(search={"levels": 3}))


@pytest.mark.parametrize("name", ["reference", "classic-vq", "fast"])
def test_a_copy_of_a_preset_works_as_a_config(name):
    assert Settings.load(config=ROOT / "configs" / f"{name}.toml") == Settings.load(name)


@pytest.mark.parametrize("base", ['"slow"', "3", "[]"])
def test_a_base_that_is_no_preset_is_refused(save, base):
    with pytest.raises(SettingsError, match=r"mine\.toml: its base .* choose from best"):
        Settings.load(config=save("mine.toml", f"base = {base}".encode()))
