"""Computes the per-run passes on Dask workers. They get their inputs over the wire, and never see the store."""

import time
import uuid
import warnings
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from ionledger.analysis.executors import Computed
from ionledger.analysis.kernel import set_thread_count
from ionledger.analysis.passes import Outcome, RunPass
from ionledger.schema.errors import UserError
from ionledger.schema.progress import Progress, no_progress
from ionledger.schema.settings import Settings
from ionledger.schema.store import Store
from ionledger.schema.version import PROGRAM_VERSION

CONNECT_SECONDS = 10
WORKER_WAIT_SECONDS = 600  # a batch system may take this long to start one
MOST_RUNS_IN_FLIGHT = 64

# Sent as text, since a worker without ionledger could not unpickle one of our functions to say so.
_VERSION_ON_WORKER = "__import__('importlib.util').util.find_spec('ionledger') and __import__('ionledger').__version__"


@contextmanager
def on_cluster(address: str, threads: int) -> Iterator["OnCluster"]:
    try:
        from distributed import Client
    except ImportError:
        raise UserError("--scheduler needs Dask.", 'In the checkout, run: pip install ".[cluster]"') from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TimeoutError) as error:
        raise UserError(
            f"Cannot reach a Dask scheduler at {address}: {error}.",
            "Start one with `dask scheduler`, and give the address that it prints.",
        ) from None
    # A run's peaks are the task: they must stay with the scheduler, to be sent again if a worker dies.
    with client, warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Sending large graph")
        cluster = OnCluster(client, address, threads)
        cluster.check_workers()
        yield cluster


class OnCluster:
    """Keeps a bounded number of runs in flight: one more than the workers can compute at once."""

    def __init__(self, client: Any, address: str, threads: int) -> None:
        self.client, self.address, self.threads = client, address, threads

    def check_workers(self) -> None:
        for worker, version in self.client.run(eval, _VERSION_ON_WORKER, {}).items():
            if version != PROGRAM_VERSION:
                raise _other_version(f"The worker at {worker}", version, PROGRAM_VERSION)

    def compute(
        self, each: RunPass[Any], store: Store, settings: Settings, runs: Sequence[str], progress: Progress
    ) -> Iterator[Computed]:
        waiting = deque(runs)
        in_flight: deque[tuple[str, Any, float]] = deque()
        try:
            while waiting or in_flight:
                room = min(sum(self.client.nthreads().values()) + 1, MOST_RUNS_IN_FLIGHT)
                while waiting and len(in_flight) < max(room, 2):
                    run, start = waiting.popleft(), time.perf_counter()
                    task = _Task(each, each.read(store, settings, run), settings)
                    future = self.client.submit(task, key=f"{each.name}-{uuid.uuid4().hex}")
                    in_flight.append((run, future, time.perf_counter() - start))
                run, future, read_seconds = in_flight.popleft()
                outcome, compute_seconds = self._result(future, f"{each.name} of {run}")
                yield Computed(run, outcome, read_seconds, compute_seconds)
            self.client.run(each.release, on_error="ignore")
        except OSError as error:
            raise self._lost() from error

    def _result(self, future: Any, job: str) -> tuple[Outcome, float]:
        from concurrent.futures import CancelledError

        from distributed import KilledWorker

        last_had_workers = time.monotonic()
        while True:
            try:
                result: tuple[Outcome, float] = future.result(timeout=5)
            except TimeoutError:
                if self.client.nthreads():
                    last_had_workers = time.monotonic()
                elif time.monotonic() - last_had_workers > WORKER_WAIT_SECONDS:
                    raise UserError(
                        f"The scheduler at {self.address} has had no workers for {WORKER_WAIT_SECONDS} s.",
                        f"Start some with: dask worker {self.address}",
                    ) from None
            except KilledWorker:
                raise UserError(
                    f"Each worker that took up {job} died, most likely for lack of memory.",
                    "Finished runs are kept. Give the workers more memory, or lower the setting memory_gb.",
                ) from None
            except CancelledError as error:
                raise self._lost() from error
            else:
                return result

    def _lost(self) -> UserError:
        return UserError(
            f"Lost the Dask scheduler at {self.address}.", "Finished runs are kept: restart it and repeat the command."
        )


class _Task:
    """One pass of one run. As a callable with no arguments, it keeps Dask from searching the inputs for futures."""

    def __init__(self, each: RunPass[Any], inputs: Any, settings: Settings) -> None:
        self.each, self.inputs, self.settings = each, inputs, settings
        self.version = PROGRAM_VERSION

    def __call__(self) -> tuple[Outcome, float]:
        if self.version != PROGRAM_VERSION:  # it joined after the check at the start
            raise _other_version("A worker", PROGRAM_VERSION, self.version)
        set_thread_count(None)
        start = time.perf_counter()
        return self.each.compute(self.inputs, self.settings, no_progress), time.perf_counter() - start


def _other_version(worker: str, theirs: str | None, ours: str) -> UserError:
    found = f"ionledger {theirs}" if theirs else "no ionledger"
    return UserError(f"{worker} has {found}, and this is version {ours}.", "Install the same version on every worker.")
