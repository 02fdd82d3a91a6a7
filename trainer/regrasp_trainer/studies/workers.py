"""Where cells run: on this computer's cores through joblib, or on a Dask cluster."""

import logging
import warnings
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import BrokenExecutor
from typing import Any, TypeVar

import joblib
from threadpoolctl import threadpool_limits

from regrasp_edge import __version__
from regrasp_edge.errors import InputError, RegraspError

log = logging.getLogger(__name__)

Data = TypeVar("Data")
Result = TypeVar("Result")
Batch = tuple[Data, Sequence[Callable[[Data], Result]]]  # Jobs, and the data that they share.

CONNECT_TIMEOUT_S = 10
_RESUME = "Finished cells are kept: run the same command again"


def n_cores() -> int:
    return int(joblib.cpu_count())


def run_here(batches: Iterable[Batch[Data, Result]], n_jobs: int) -> Generator[Result]:
    """Each job's result, as it is finished. Batches are drawn only as workers need them."""
    calls = (joblib.delayed(_call)(job, data) for data, jobs in batches for job in jobs)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="joblib")  # Of cancelled jobs, at Ctrl-C.
            yield from joblib.Parallel(n_jobs, return_as="generator_unordered", batch_size=1)(calls)
    except BrokenExecutor:
        raise RegraspError(
            f"A worker was killed, most likely for want of memory. {_RESUME}, with fewer --jobs."
        ) from None


def run_on_cluster(batches: Iterable[Batch[Data, Result]], address: str) -> Generator[Result]:
    """As `run_here`. The data travel with the jobs, so workers need no shared disk."""
    with _connect(address) as client, warnings.catch_warnings():
        from distributed import as_completed

        warnings.filterwarnings("ignore", "Sending large graph")
        running = as_completed(loop=client.loop)
        for data, jobs in batches:
            while running.count() > 2 * sum(_ask(client.nthreads).values()):
                yield _ask(next(running).result)
            # Scattered data would be lost with its worker. The scheduler can run a task again.
            held = _ask(client.submit, _Parcel(data).open, pure=False)
            running.update([_ask(client.submit, _call, job, held, pure=False) for job in jobs])
        for future in running:
            yield _ask(future.result)


class _Parcel:
    """Keeps Dask from looking through the data for tasks of its own."""

    def __init__(self, data: object) -> None:
        self.data = data

    def open(self) -> object:
        return self.data


def _call(job: Callable[[Data], Result], data: Data) -> Result:
    with threadpool_limits(1):  # Sums split over threads round differently.
        return job(data)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'regrasp[cluster]'.") from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # It logs tracebacks.
    try:
        client = Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (ValueError, ImportError):
        raise InputError(f"--scheduler takes tcp://HOST:PORT, not '{address}'.") from None
    except OSError:
        raise RegraspError(
            f"No Dask scheduler answers at {address}. Start one with 'dask scheduler', "
            "or leave out --scheduler."
        ) from None
    if not client.nthreads():
        log.warning(f"Waiting for a worker. Start one with: dask worker {address}")
        client.wait_for_workers(1)
    versions = client.run(_installed_version, on_error="return")
    if strangers := [worker for worker, version in versions.items() if version != __version__]:
        client.close()
        raise RegraspError(f"Install regrasp {__version__} on the worker at {strangers[0]}.")
    return client


def _installed_version() -> str:
    return __version__


def _ask(cluster_call: Callable[..., Any], *args: Any, **options: Any) -> Any:
    try:
        return cluster_call(*args, **options)
    except Exception as error:  # Jobs catch their own errors, so this one is the cluster's.
        raise RegraspError(
            f"The cluster failed ({type(error).__name__}). {_RESUME} once it is back."
        ) from None
