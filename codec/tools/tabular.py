"""Rows of text as a table: for a terminal, or as CSV or Markdown. Names stay text in each."""

import csv
import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from io import StringIO
from pathlib import Path

from atomvc.errors import printable

Rows = Sequence[Sequence[str]]

_FORMULA_STARTS = tuple("=+-@\t\r")  # A spreadsheet would run a cell that starts with one of these.
_MARKUP = re.compile(r"[\\`*_\[\]<>|&~$]")


def by_short_name(paths: Collection[str]) -> dict[str, str]:
    """Paths by the name to show: the file's own, or the whole path where two share one."""
    uses = Counter(Path(path).name for path in set(paths))
    return {printable(Path(p).name if uses[Path(p).name] == 1 else p): p for p in paths}


def spreadsheet_text(text: str) -> str:
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text


def aligned(rows: Rows) -> str:
    """The first column is set to the left, and the others to the right."""
    name_width, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return "\n".join(
        "  ".join([name.ljust(name_width), *map(str.rjust, cells, widths)]).rstrip()
        for name, *cells in rows
    )


def markdown(rows: Rows) -> str:
    heading, *body = ([_MARKUP.sub(r"\\\g<0>", cell.strip()) for cell in row] for row in rows)
    rule = ["---", *["---:"] * (len(heading) - 1)]
    return "\n".join(f"| {' | '.join(row)} |" for row in (heading, rule, *body))


def csv_bytes(rows: Iterable[Iterable[object]]) -> bytes:
    text = StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    # Without the mark, spreadsheets read other letters in a legacy code page.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")
