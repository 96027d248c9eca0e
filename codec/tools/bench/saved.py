"""Finished jobs, kept on disk so that an interrupted run can resume."""

import json
from dataclasses import asdict
from hashlib import sha256
from io import BytesIO
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from atomvc.frame import Frame
from atomvc.tools.bench.job import Job, Outcome, Point
from atomvc.video import OutputFile

KEY_DIGITS = 24
PLANE_NAMES = "yuv"


class SavedOutcomes:
    """A file for each job, named after all that decides its outcome. `fresh` ignores old files."""

    def __init__(self, folder: Path, fresh: bool = False) -> None:
        self._folder = folder
        self._fresh = fresh

    def get(self, job: Job) -> Outcome | None:
        """None if the job is still to do, which it also is if its file was spoiled."""
        if self._fresh:
            return None
        try:
            with self._path(job).open("rb") as file, np.load(file) as arrays:
                point = Point(**json.loads(str(arrays["point"])))
                if job.shown_frame is None:
                    return Outcome(point, None)
                return Outcome(point, Frame(*(arrays[name] for name in PLANE_NAMES)))
        except (OSError, EOFError, BadZipFile, KeyError, TypeError, ValueError):
            return None

    def put(self, job: Job, outcome: Outcome) -> None:
        arrays: dict[str, Any] = {"point": json.dumps(asdict(outcome.point))}
        if outcome.shown is not None:
            arrays.update(zip(PLANE_NAMES, outcome.shown.planes, strict=True))
        archive = BytesIO()
        np.savez(archive, **arrays)
        self._folder.mkdir(parents=True, exist_ok=True)
        with OutputFile(self._path(job)) as file:
            file.write(archive.getvalue())

    def _path(self, job: Job) -> Path:
        level = job.level.control, float(job.level.value)
        identity = job.clip.digest, job.contender.fingerprint, level, job.shown_frame
        return self._folder / f"{sha256(repr(identity).encode()).hexdigest()[:KEY_DIGITS]}.npz"
