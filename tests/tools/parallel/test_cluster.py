"""A real Dask scheduler and its worker processes, on loopback."""

import csv
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from itertools import chain

import pytest

from atomvc import AtomvcError, Settings, SettingsError, VideoInfo, decode, write_video
from atomvc.cli.main import run
from atomvc.tools.parallel import cluster
from atomvc.tools.parallel.encoder import SegmentEncoder
from atomvc.tools.parallel.workers import Workers, open_workers

distributed = pytest.importorskip("distributed")

INFO = VideoInfo(48, 32, Fraction(10), 48)
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    """A client of the scheduler, and the workers' processes by name. Each has its own folder."""
    processes = {}

    def start(name, *arguments):
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
        folder = tmp_path_factory.mktemp(name)
        processes[name] = subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)

    contact = str(tmp_path_factory.mktemp("contact") / "scheduler.json")
    try:
        start("scheduler", "scheduler", "--port", "0", "--scheduler-file", contact)
        for name in "first", "second":
            options = "--scheduler-file", contact, "--name", name, "--nthreads", "1", "--no-nanny"
            start(name, "worker", *options)
        with distributed.Client(scheduler_file=contact, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield client, processes
    finally:
        for process in processes.values():
            process.kill()
            process.wait()


def encoded(frames, workers):
    encoder = SegmentEncoder(INFO, Settings.load("fast", None, {"kbps": 12, "keyint": 16}), workers)
    packets = [*chain.from_iterable(map(encoder.push, frames)), *encoder.finish()]
    return b"".join(packet.data for packet in packets)


def kill_a_busy_worker(client, processes, encoding):
    """Past the surveys, which are the first three jobs."""
    seen = set()
    while not encoding.done():
        busy = {worker: keys for worker, keys in client.processing().items() if keys}
        seen.update(*busy.values())
        if busy and len(seen) > 3:
            name = client.scheduler_info()["workers"][next(iter(busy))]["name"]
            processes[name].kill()
            return name
        time.sleep(0.01)
    return None


def test_a_worker_that_is_stopped_midway_changes_nothing(network, frames):
    client, processes = network
    with open_workers(None, client.scheduler.address) as workers, ThreadPoolExecutor(1) as thread:
        assert workers.size == 2
        encoding = thread.submit(encoded, frames, workers)
        assert kill_a_busy_worker(client, processes, encoding)
        stream = encoding.result()
        assert stream == encoded(frames, Workers(thread, 2))
    assert len(list(decode(stream))) == 48


def test_encode_and_bench_take_a_scheduler(network, frames, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_video("in.y4m", frames[:4], INFO)
    shared = f"in.y4m --preset fast --scheduler {network[0].scheduler.address}"
    assert run(f"encode {shared} --qp 36 -o a.atv".split()) == 0
    assert len(list(decode("a.atv"))) == 4
    assert run(f"bench {shared} --qp 30,40 --peers none --no-picture -o out".split()) == 0
    assert len(list(csv.DictReader((tmp_path / "out/curves.csv").read_text().splitlines()))) == 2


def test_a_worker_with_another_build_is_refused(network, monkeypatch):
    monkeypatch.setattr(cluster, "codec_fingerprint", lambda: "other")
    with (
        open_workers(1, network[0].scheduler.address) as workers,
        pytest.raises(AtomvcError, match="another build"),
    ):
        workers.executor.submit(int).result()


def test_the_wait_after_the_last_worker_leaves_is_announced(monkeypatch, notices):
    def wait_for(words):
        deadline = time.monotonic() + 60
        while words not in notices.text and time.monotonic() < deadline:
            time.sleep(0.01)
        return notices.text.count(words)

    monkeypatch.setattr(cluster, "_WATCH_SECONDS", 0.02)
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=1, processes=False, **options) as local,
        open_workers(2, local.scheduler_address) as workers,
    ):
        local.scale(0)
        local.sync(local._correct_state)
        calls = [workers.executor.submit(abs, -number) for number in (1, 2)]
        assert wait_for("the last worker has left") == 1
        local.scale(1)
        assert [call.result() for call in calls] == [1, 2]
    assert notices.text.count("the last worker has left") == 1


@pytest.fixture
def closed_port():
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        yield unheard.getsockname()[1]


@pytest.mark.parametrize(
    ("scheme", "configured", "message"),
    [
        ("tls", {}, "needs certificates: set distributed.comm.tls.ca-file"),
        ("wss", {}, "needs certificates"),
        ("tls", {"tls.ca-file": "absent.pem", "tls.client.cert": "absent.pem"}, "cannot load"),
        ("tls", {"tls.ca-file": __file__, "tls.client.cert": __file__}, "cannot load"),
        ("tcp", {"require-encryption": True}, "encryption required"),
        ("ucx", {}, "not an address"),
        ("http", {}, "not an address"),
    ],
)
def test_an_address_that_cannot_be_used_is_explained(closed_port, scheme, configured, message):
    config = {f"distributed.comm.{key}": value for key, value in configured.items()}
    with (
        pytest.importorskip("dask").config.set(config),
        pytest.raises(SettingsError, match=message),
        open_workers(1, f"{scheme}://127.0.0.1:{closed_port}"),
    ):
        pass
