"""Names of numbered pictures, such as `frames/%04d.png`."""

import re
from dataclasses import dataclass
from pathlib import Path

from atomvc.frame.arguments import PathLike
from atomvc.video.formats import PICTURE_SUFFIXES

_NUMBER_FIELD = re.compile(r"%(0?[1-9])?d")


@dataclass(frozen=True)
class NumberedPath:
    name: str
    folder: Path
    prefix: str
    digits: int
    suffix: str

    @classmethod
    def parse(cls, path: PathLike) -> "NumberedPath | None":
        """None unless `path` names pictures, has one `%d` or `%04d`, and is not itself a file."""
        path = Path(path)
        parts = _NUMBER_FIELD.split(path.name)
        if len(parts) != 3 or path.suffix.lower() not in PICTURE_SUFFIXES or path.is_file():
            return None
        return cls(str(path), path.parent, parts[0], int(parts[1] or 1), parts[2])

    def path(self, number: int) -> Path:
        return self.folder / f"{self.prefix}{number:0{self.digits}d}{self.suffix}"

    def close(self) -> None:
        """Unlike a `Source`, this holds nothing open."""

    def existing_numbers(self) -> list[int]:
        if not self.folder.is_dir():
            return []
        name = re.compile(f"{re.escape(self.prefix)}([0-9]+){re.escape(self.suffix)}")
        matches = (name.fullmatch(file.name) for file in self.folder.iterdir())
        return sorted(
            int(match[1])
            for match in matches
            if match and match[0] == self.path(int(match[1])).name
        )
