"""Trained tables: plain integer arrays, by name, in one `.npz` file for each tool."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from atomvc.errors import AtomvcError

Table = dict[str, NDArray[Any]]
Derived = TypeVar("Derived")


class Tables:
    """The tables in a folder. Unless it is `complete`, one not yet trained reads as empty."""

    def __init__(self, folder: Path, complete: bool = False) -> None:
        self.folder, self._complete = folder, complete
        self._derived: dict[tuple[Any, ...], Any] = {}

    def read(self, name: str) -> Table:
        path = self.folder / f"{name}.npz"
        if not path.exists():
            if self._complete:
                raise AtomvcError(f"{path} is missing: install atomvc again")
            return {}
        with np.load(path, allow_pickle=False) as file:
            return dict(file)

    def write(self, name: str, table: Table) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        np.savez_compressed(self.folder / f"{name}.npz", allow_pickle=False, **table)
        self._derived.clear()

    def derive(self, name: str, build: Callable[[Table], Derived]) -> Derived:
        """What `build` makes of a table, made once."""
        if (name, build) not in self._derived:
            self._derived[name, build] = build(self.read(name))
        return self._derived[name, build]


@functools.cache
def shipped() -> Tables:
    return Tables(Path(__file__).parent / "set0", complete=True)
