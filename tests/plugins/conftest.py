import itertools
import textwrap

import pytest

from atomvc.plugins.registry import MATCHERS, RESIDUAL_CODERS, SEARCHES
from tests.cli.conftest import atomvc  # noqa: F401
from tests.support import clips

_NUMBERS = itertools.count()


@pytest.fixture(autouse=True)
def forget(monkeypatch):
    """Makes the registries forget the outside plug-ins found, as each test does at its end."""

    def forget_all():
        for registry in SEARCHES, MATCHERS, RESIDUAL_CODERS:
            monkeypatch.setattr(registry, "_found", {name: registry[name] for name in registry.own})

    forget_all()
    return forget_all


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Install a package whose `plugin`, in `source`, is an entry point. Returns its file."""

    def install_source(registry, source, name="mine", extras=""):
        module = f"plugin_{next(_NUMBERS)}"
        (metadata := tmp_path / module / f"{module}-1.dist-info").mkdir(parents=True)
        (metadata / "METADATA").write_text(f"Name: {module}\nVersion: 1\n")
        entry = f"{name} = {module}:plugin {extras}"
        (metadata / "entry_points.txt").write_text(f"[{registry.group}]\n{entry}")
        (file := metadata.parent / f"{module}.py").write_text(textwrap.dedent(source))
        monkeypatch.syspath_prepend(metadata.parent)
        return file

    return install_source


@pytest.fixture
def clip(save):
    return save("in.y4m", clips.natural(4, 43, 27), 10)
