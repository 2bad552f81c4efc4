"""A kill, Ctrl-C or a full disk leaves a store that opens, and repeating the command completes the work."""

import random
import shutil
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import pytest

import ionledger

resource = pytest.importorskip("resource", reason="these tests need POSIX signals and limits")

CLI = [sys.executable, Path(__file__).parents[1] / "cli.py"]


class Command:
    """One command on a store of its own, which `start` puts back as it was before the command."""

    def __init__(self, name, small, files, folder):
        self.study = ionledger.open(folder / "work" / "s.duckdb")
        self.before, settings = folder / "before", small.path.with_name("settings.toml")
        self.before.mkdir()
        if name == "ingest":
            self.words, self.repeat = [name, self.study.path, *files], partial(self.study.ingest, files)
        else:
            ionledger.open(self.before / "s.duckdb").ingest(files)
            self.words, self.repeat = (
                [name, self.study.path, "--config", settings],
                partial(self.study.analyze, settings),
            )

    def start(self, **options):
        shutil.rmtree(self.study.path.parent, ignore_errors=True)
        shutil.copytree(self.before, self.study.path.parent)
        return subprocess.Popen(
            [*CLI, *self.words], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, **options
        )

    def recover(self):
        if self.study.path.exists():
            assert "Runs:" in self.study.info()
        self.repeat()
        return self.study


@pytest.fixture(scope="module", params=["ingest", "analyze"])
def undisturbed(request, small, small_files, contents, tmp_path_factory):
    """The command, the tables that it gives, and the seconds from its first sign of work to its end."""
    command = Command(request.param, small, small_files, tmp_path_factory.mktemp(request.param))
    with command.start() as process:
        process.stderr.readline()
        start = time.perf_counter()
        process.communicate()
    assert process.returncode == 0
    return command, contents(command.study), time.perf_counter() - start


@pytest.mark.parametrize("seed", range(15))
def test_a_kill_at_any_moment(undisturbed, contents, seed):
    command, expected, seconds = undisturbed
    with command.start() as process:
        if seed:  # the first kill comes while the program starts and creates the store
            process.stderr.readline()
        time.sleep(random.Random(seed).uniform(0, seconds))
        process.kill()
    assert contents(command.recover()) == expected


def test_ctrl_c_stops_cleanly(undisturbed, contents):
    command, expected, _ = undisturbed
    with command.start(preexec_fn=partial(signal.signal, signal.SIGINT, signal.default_int_handler)) as process:
        process.stderr.readline(), process.stderr.readline()
        process.send_signal(signal.SIGINT)
        messages = process.communicate()[1]
    assert process.returncode == 130
    assert "Traceback" not in messages
    assert contents(command.recover()) == expected


@pytest.mark.parametrize("limit_bytes", [20_000, 900_000])
def test_a_full_disk(undisturbed, contents, limit_bytes):
    command, expected, _ = undisturbed
    limit = partial(resource.setrlimit, resource.RLIMIT_FSIZE, (limit_bytes, limit_bytes))
    with command.start(preexec_fn=limit) as process:
        messages = process.communicate()[1]
    assert process.returncode == 2
    assert "is full" in messages
    assert "Traceback" not in messages
    assert contents(command.recover()) == expected
