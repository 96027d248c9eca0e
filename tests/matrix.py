"""Run the tests on each Python, with the newest libraries and with the lowest that are allowed.

Every combination gets a new environment under `build/matrix`. A Python is looked for on the path
and in pyenv, and is otherwise installed with micromamba, if that is there.
"""

import argparse
import os
import shutil
import subprocess
import sys
from pathlib import Path

PYTHONS = "3.11", "3.12", "3.13", "3.14", "3.15"  # These are all that numba has wheels for.
LIBRARIES = "newest", "lowest"
TEST_TOOLS = "bjontegaard", "pytest"

ROOT = Path(__file__).parents[1]
BUILD = ROOT / "build" / "matrix"


def succeeds(*command, **options):
    return subprocess.run(list(map(str, command)), cwd=ROOT, **options).returncode == 0


def find_python(version):
    name, own = f"python{version}", BUILD / f"python-{version}"
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    places = [shutil.which(name), *pyenv.glob(f"versions/*/bin/{name}"), *own.glob(f"bin/{name}")]
    for path in filter(None, places):
        if succeeds(path, "-c", "import ensurepip", capture_output=True):
            return path
    creation = "create", "--quiet", "--yes", "--prefix", own, "--channel", "conda-forge"
    if shutil.which("micromamba") and succeeds("micromamba", *creation, f"python={version}"):
        return own / "bin" / name
    return None


def installation(python, libraries):
    """The commands. Only uv can choose the lowest versions that have wheels for this Python."""
    pip = python, "-m", "pip", "install", "--quiet"
    if libraries == "lowest":
        yield *pip, "uv"
        uv = python, "-m", "uv", "pip", "install", "--quiet", "--python", python
        lowest = "--resolution", "lowest-direct", "--only-binary", ":all:"
        yield *uv, *lowest, "--requirement", "pyproject.toml", "--extra", "cluster"
    yield *pip, "--editable", ".[cluster]", *TEST_TOOLS


def passes(interpreter, environment, libraries, tests):
    python = environment / ("Scripts" if os.name == "nt" else "bin") / "python"
    commands = [
        (interpreter, "-m", "venv", "--clear", environment),
        *installation(python, libraries),
        (python, "-m", "pytest", "--quiet", *tests),
    ]
    return all(succeeds(*command) for command in commands)


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.matrix", description=__doc__)
    parser.add_argument("--pythons", default="all", help="all, newest, or a list such as 3.11,3.13")
    parser.add_argument("--libraries", default="both", choices=("both", *LIBRARIES))
    parser.add_argument("tests", nargs="*", help="what to give pytest; by default, everything")
    options = parser.parse_args()

    versions = PYTHONS if options.pythons == "all" else options.pythons.split(",")
    if options.pythons == "newest":
        versions = [next(filter(find_python, reversed(PYTHONS)), PYTHONS[-1])]
    results = {}
    for version in versions:
        interpreter = find_python(version)
        for libraries in LIBRARIES if options.libraries == "both" else [options.libraries]:
            print(label := f"Python {version}, {libraries} libraries", flush=True)
            if interpreter is None:
                results[label] = "not run, as this Python was not found"
            elif passes(interpreter, BUILD / f"{version}-{libraries}", libraries, options.tests):
                results[label] = "passed"
            else:
                results[label] = "failed"
    print(*(f"{label}: {result}" for label, result in results.items()), sep="\n")
    sys.exit(any(result != "passed" for result in results.values()))


if __name__ == "__main__":
    main()
