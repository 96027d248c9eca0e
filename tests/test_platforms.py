"""What Windows and macOS do differently, as their documents give it, imitated on this system."""

import errno
import io
import os
import shutil
import stat
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from pathlib import Path

import pytest

import atomvc.bitstream
from atomvc.cli.errors import run_reporting_errors
from atomvc.errors import OutputError, VideoError
from atomvc.jit.cache import cache_folder
from atomvc.tools.parallel import workers
from atomvc.tools.parallel.fingerprint import codec_fingerprint
from atomvc.video import OutputFile, check_outputs, read_video
from atomvc.video.writing.pipes import PipeWriter


@pytest.mark.parametrize("live", [False, True])
def test_no_file_is_renamed_while_it_is_open(tmp_path, monkeypatch, live):
    opened, open_path, rename = [], Path.open, Path.replace

    def remembering_open(path, *arguments):
        opened.append(open_path(path, *arguments))
        return opened[-1]

    def careful_rename(path, target):
        assert all(file.closed for file in opened)
        return rename(path, target)

    with monkeypatch.context() as windows:
        windows.setattr(Path, "open", remembering_open)
        windows.setattr(Path, "replace", careful_rename)
        with OutputFile(tmp_path / "a.atv", live=live) as output:
            output.write(b"one, ")
            output.write(b"two")
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"a.atv": b"one, two"}


def test_pipes_that_have_no_inode_numbers_are_not_one_file(monkeypatch):
    with monkeypatch.context() as windows:
        windows.setattr(os, "fstat", lambda number: os.stat_result((stat.S_IFIFO, *[0] * 9)))
        check_outputs(["-"], ["-"])
        with pytest.raises(OutputError, match="two outputs"):
            check_outputs(["-", "-"], [])


@pytest.mark.parametrize("platform", ["win32", "darwin"])
def test_outputs_that_differ_only_in_case_are_one_file(tmp_path, monkeypatch, platform):
    monkeypatch.setattr(sys, "platform", platform)
    with pytest.raises(OutputError, match="two outputs"):
        check_outputs([tmp_path / "out.y4m", tmp_path / "OUT.y4m"], [])


def test_a_pipe_with_no_reader_is_a_broken_pipe(tmp_path, monkeypatch):
    class Deserted(io.FileIO):
        def write(self, data):
            raise OSError(errno.EINVAL, "Invalid argument")

    reading, writing = os.pipe()
    os.close(reading)
    monkeypatch.setattr(OutputFile, "_open", lambda *_: PipeWriter(Deserted(writing, "w")))
    monkeypatch.setattr(sys, "platform", "win32")
    with pytest.raises(BrokenPipeError), OutputFile("-") as output:
        output.write(b"frame")


def test_a_folder_is_known_although_opening_it_is_only_forbidden(tmp_path, monkeypatch):
    def forbid(*arguments):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(Path, "open", forbid)
    with pytest.raises(VideoError, match="is a folder"):
        read_video(tmp_path)


def test_windows_gets_no_more_workers_than_it_allows(monkeypatch, notices):
    monkeypatch.setattr(workers, "local_workers", lambda n: nullcontext(ThreadPoolExecutor(n)))
    monkeypatch.setattr(workers, "usable_cpus", lambda: 128)
    for platform, asked, size in ("linux", None, 128), ("win32", None, 61), ("win32", 100, 61):
        monkeypatch.setattr(sys, "platform", platform)
        with workers.open_workers(asked) as opened:
            assert opened.size == size
    assert "Windows allows" in notices.text


def test_a_checkout_with_the_line_ends_of_windows_is_the_same_build(tmp_path, monkeypatch):
    usual, syntax = codec_fingerprint(), Path(atomvc.bitstream.__path__[0])
    top = shutil.copytree(atomvc.__path__[0], tmp_path / "atomvc")
    shutil.copytree(syntax, top / "bitstream", dirs_exist_ok=True)
    for path in top.rglob("*.py"):
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    monkeypatch.setattr(atomvc, "__path__", [str(top)])
    monkeypatch.setattr(atomvc.bitstream, "__path__", [str(top / "bitstream")])
    assert codec_fingerprint.__wrapped__() == usual


def test_each_system_has_its_own_place_for_the_cache(monkeypatch, tmp_path):
    for name in "ATOMVC_CACHE", "XDG_CACHE_HOME", "LOCALAPPDATA":
        monkeypatch.delenv(name, raising=False)
    for platform, folder in ("linux", ".cache"), ("darwin", "Library/Caches"):
        monkeypatch.setattr(sys, "platform", platform)
        assert cache_folder() == Path.home() / folder / "atomvc"
    monkeypatch.setenv("LOCALAPPDATA", str(tmp_path))
    assert cache_folder() == tmp_path / "atomvc"


def test_a_name_outside_the_code_page_is_printed_with_escapes(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252", newline="\n"))
    assert run_reporting_errors(lambda: print("\N{CJK UNIFIED IDEOGRAPH-732B}.y4m")) == 0
    assert sys.stdout.buffer.getvalue() == b"\\u732b.y4m\n"
