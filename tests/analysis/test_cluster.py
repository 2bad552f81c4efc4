"""A real scheduler and real workers, all on loopback."""

import json
import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pytest
from distributed import Client

import ionledger
from ionledger.analysis import cluster as cluster_module

PACKAGE = Path(ionledger.__file__).parent


class Cluster(ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder, announcement = folder, folder / "scheduler.json"
        self.dask("scheduler", "--port", "0", "--scheduler-file", announcement)
        deadline = time.monotonic() + 60
        while not (announcement.exists() and announcement.read_text().strip().endswith("}")):
            assert time.monotonic() < deadline, "the scheduler did not start"
            time.sleep(0.1)
        self.address = json.loads(announcement.read_text())["address"]
        self.client = self.enter_context(Client(self.address, set_as_default=False))

    def dask(self, *words, package_in=PACKAGE.parent):
        process = subprocess.Popen(
            [
                sys.executable,
                "-m",
                "dask",
                *words,
                "--host",
                "127.0.0.1",
                "--no-dashboard",
                "--dashboard-address",
                "127.0.0.1:0",
            ],
            cwd=self.folder,
            env=os.environ | {"PYTHONPATH": str(package_in)},
            stderr=subprocess.DEVNULL,
        )
        self.callback(process.wait)
        self.callback(process.kill)
        return process

    def add_workers(self, count, **options):
        wanted = len(self.client.nthreads()) + count
        workers = [self.dask("worker", self.address, "--nthreads", "1", "--no-nanny", **options) for _ in range(count)]
        self.client.wait_for_workers(wanted, timeout=60)
        return workers


@pytest.fixture
def study(small_files, tmp_path):
    study = ionledger.open(tmp_path / "s.duckdb")
    study.ingest(small_files)
    return study


def test_workers_give_the_tables_of_one_process_even_if_one_is_killed(study, small, contents, tmp_path):
    settings = small.path.with_name("settings.toml")
    second = ionledger.open(shutil.copy(study.path, tmp_path / "second.duckdb"))
    with Cluster(tmp_path) as cluster:
        workers = {worker.pid: worker for worker in cluster.add_workers(2)}
        pids = cluster.client.run(os.getpid)
        study.analyze(settings, scheduler=cluster.address)
        assert contents(study) == contents(small)
        assert all(cluster.client.run(lambda dask_worker: dask_worker.state.executed_count).values())

        def kill_a_busy_worker(task, done, total):
            busy = [address for address, tasks in cluster.client.processing().items() if tasks]
            if len(workers) == 2 and busy:
                workers.pop(pids[busy[0]]).kill()

        second.progress = kill_a_busy_worker
        second.analyze(settings, scheduler=cluster.address)
        assert len(workers) == 1
        assert contents(second) == contents(small)


def test_a_worker_of_another_version_is_refused(study, tmp_path):
    other = shutil.copytree(PACKAGE, tmp_path / "other" / "ionledger", ignore=shutil.ignore_patterns("__pycache__"))
    version = other / "schema" / "version.py"
    version.write_text(version.read_text().replace(ionledger.__version__, "0.0.1"))
    with Cluster(tmp_path) as cluster:
        cluster.add_workers(1, package_in=other.parent)
        with pytest.raises(ionledger.UserError, match=r"has ionledger 0\.0\.1.*same version"):
            study.analyze(scheduler=cluster.address)
    assert study.sql("FROM passes").num_rows == 0


def test_an_unreachable_scheduler_is_named(study, monkeypatch):
    monkeypatch.setattr(cluster_module, "CONNECT_SECONDS", 1)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))  # ours, and not listening
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(ionledger.UserError, match=f"Cannot reach a Dask scheduler at {address}"):
            study.analyze(scheduler=address)
