"""Setting up another system's Python, with this checkout installed, under `build/emulated`.

The emulators come from Debian, the Pythons from conda-forge, and the libraries are the same wheels
that a user of that system gets. All but the checkout itself is made once, and kept.
"""

import os
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[2]
PYTHON_VERSION = "3.12"


def run(*command, **options):
    subprocess.run(list(map(str, command)), check=True, **options)


def find_program(name, *debian_packages):
    """Install it if it is missing and this user may."""
    if not shutil.which(name) and debian_packages and shutil.which("apt-get") and not os.geteuid():
        run("apt-get", "update", "--quiet")
        run("apt-get", "install", "--yes", "--quiet", "--no-install-recommends", *debian_packages)
    if not (path := shutil.which(name)):
        advice = f"apt-get install {' '.join(debian_packages)}" if debian_packages else "install it"
        sys.exit(f"{name} is needed, and is not on the path: {advice}")
    return path


class System:
    name: str
    conda_platform: str
    conda_packages: tuple[str, ...] = ()
    wheel_platforms: tuple[str, ...]
    site_packages: str

    def __init__(self):
        self.folder = ROOT / "build" / "emulated" / self.name
        self.prefix = self.folder / "python"
        self.python = self.prefix / "bin" / "python-emulated"  # a script that this system can run

    def set_up(self):
        site, done = self.prefix / self.site_packages, self.folder / "libraries.txt"
        project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
        # pip judges markers by this system, so it would miss what only Windows needs.
        libraries = [*project["dependencies"], "pytest", "colorama"]
        pip = sys.executable, "-m", "pip", "install", "--quiet", "--no-compile", "--upgrade"
        launch = self.launch_line()
        if not done.exists() or done.read_text().split() != libraries:
            shutil.rmtree(self.prefix, ignore_errors=True)
            self.make_python()
            platforms = [f"--platform={each}" for each in self.wheel_platforms]
            wheels = f"--python-version={PYTHON_VERSION}", "--only-binary=:all:", *platforms
            run(*pip, "--target", site, *wheels, *libraries)
            done.write_text("\n".join(libraries))
        shutil.rmtree(ROOT / "build" / "lib", ignore_errors=True)  # setuptools keeps stale files.
        run(*pip, "--target", site, "--no-deps", ROOT)
        self.python.parent.mkdir(exist_ok=True)
        self.python.write_text(f'#!/bin/sh\nexec {shlex.join(map(str, launch))} "$@"\n')
        self.python.chmod(0o755)

    def make_python(self):
        place = "--prefix", self.prefix, "--platform", self.conda_platform
        packages = "--channel", "conda-forge", f"python={PYTHON_VERSION}", *self.conda_packages
        run(find_program("micromamba"), "create", "--quiet", "--yes", *place, *packages)

    def launch_line(self):
        raise NotImplementedError


class Windows(System):
    name, conda_platform, wheel_platforms = "windows", "win-64", ("win_amd64",)
    site_packages = "Lib/site-packages"

    def make_python(self):
        super().make_python()
        (self.prefix / "DLLs" / "_wmi.pyd").unlink(missing_ok=True)  # Wine cannot run its queries.

    def launch_line(self):
        return [
            "env",
            "--unset=ATOMVC_CACHE",
            "--unset=XDG_CACHE_HOME",
            f"WINEPREFIX={self.folder / 'wine'}",
            "WINEDEBUG=-all",
            "WINEDLLOVERRIDES=ucrtbase=n;mscoree,mshtml=",  # Microsoft's C library, and no .NET
            f"WINEPATH=Z:{self.prefix / 'Library' / 'bin'}",
            find_program("wine", "wine", "wine64"),
            self.prefix / "python.exe",
        ]


class Arm(System):
    name, conda_platform = "arm", "linux-aarch64"
    conda_packages = "libstdcxx", "sysroot_linux-aarch64=2.28"
    wheel_platforms = tuple(f"manylinux{each}_aarch64" for each in ("_2_28", "_2_27", "2014"))
    site_packages = f"lib/python{PYTHON_VERSION}/site-packages"

    def launch_line(self):
        """Python takes the script for itself, so that its own children are emulated too."""
        return [
            find_program("qemu-aarch64", "qemu-user"),
            *("-cpu", "cortex-a72"),  # the Raspberry Pi 4's
            *("-L", self.prefix / "aarch64-conda-linux-gnu" / "sysroot"),
            *("-E", f"LD_LIBRARY_PATH={self.prefix / 'lib'}"),
            *("-0", self.python),
            self.prefix / "bin" / f"python{PYTHON_VERSION}",
        ]


SYSTEMS = {system.name: system for system in (Windows, Arm)}
