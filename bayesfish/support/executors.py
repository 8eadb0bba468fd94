"""Run jobs in local processes or on a Dask cluster, a few at a time so that memory stays flat."""

import gc
import threading
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeVar

from bayesfish.errors import InputError, recorded
from bayesfish.support import workers
from bayesfish.support.arguments import check_count
from bayesfish.support.quiet import quietly
from bayesfish.support.workers import core_count
from bayesfish.version import __version__

_DIED = "its process died, perhaps for want of memory. Try fewer draws or workers."
_CONNECTION_SECONDS = 10

# Warnings and PyTensor's compiler belong to a whole process, and a Dask worker may have several threads.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Outcome:
    """An outcome holds a job's files and its ``record`` in plain values, or only the ``error`` that stopped it."""

    files: dict[str, bytes] = field(default_factory=dict)
    record: dict[str, Any] = field(default_factory=dict)
    error: str | None = None


class Work(Protocol):
    def run(self) -> Outcome: ...


Job = TypeVar("Job", bound=Work)
Results = Generator[tuple[Job, Outcome], None, None]


def run(job: Work, version: str) -> Outcome:
    """Run a job in a worker, which may be on another machine."""
    if version != __version__:
        return Outcome(error=f"the worker has bayesfish {__version__}, and not {version}. Install the same on all.")
    try:
        with _ONE_AT_A_TIME, recorded([], repeat=False):
            return job.run()
    except InputError as error:
        return Outcome(error=str(error))
    except Exception as error:  # One job must not stop the others.
        return Outcome(error=f"an unexpected error, {type(error).__name__}: {error}")
    finally:
        gc.collect(1)  # A tree of draws refers to itself, so its arrays would wait long to be freed.


def worker_count(workers: int | None, scheduler: Any) -> int:
    if workers is not None and scheduler is not None:
        raise InputError("a cluster has its own workers. Leave out --workers.")
    return core_count() if workers is None else check_count("workers", workers, 1, 1024)


def locally(jobs: Iterable[Job], count: int) -> Results[Job]:
    """Run jobs in local processes.

    A process that dies takes the pool with it. The jobs then in hand are repeated alone, to find the cause.
    """
    waiting = iter(jobs)
    while True:
        suspects: list[Job] = []
        with _pool(count) as pool:
            yield from _drive(pool, waiting, 2 * count, suspects)
        if not suspects:
            return
        for job in suspects:
            guilty: list[Job] = []
            with _pool(1) as pool:
                yield from _drive(pool, iter([job]), 1, guilty)
            yield from ((each, Outcome(error=_DIED)) for each in guilty)


@contextmanager
def _pool(count: int) -> Iterator[Executor]:
    pool: Any = workers.pool(count)
    try:
        yield pool
    finally:
        pool.shutdown(kill_workers=True)


def _drive(executor: Executor, jobs: Iterator[Job], window: int, lost: list[Job]) -> Results[Job]:
    """Run jobs on an executor. If it breaks, stop early and put the jobs that it held in `lost`."""
    running: dict[Future[Outcome], Job] = {}
    while True:
        while not lost and len(running) < window and (job := next(jobs, None)) is not None:
            try:
                running[executor.submit(run, job, __version__)] = job
            except BrokenExecutor:
                lost.append(job)
        if not running:
            return
        # On Windows, Ctrl-C cannot break into a wait that has no end.
        for future in wait(running, timeout=0.2, return_when=FIRST_COMPLETED).done:
            if isinstance(future.exception(), BrokenExecutor):
                lost.append(running.pop(future))
            else:
                yield running.pop(future), _outcome(future)


@contextmanager
def cluster(scheduler: Any) -> Iterator[Any]:
    """Yield a Dask client for an address, or the client that is given."""
    try:
        with quietly():
            import distributed
    except ImportError:
        raise InputError('a scheduler needs Dask. Install bayesfish with its extra: pip install ".[dask]"') from None
    with ExitStack() as stack:
        client = scheduler
        if not isinstance(scheduler, distributed.Client):
            try:
                with quietly():
                    client = distributed.Client(scheduler, timeout=_CONNECTION_SECONDS, set_as_default=False)
            except (OSError, ValueError, TypeError) as error:
                raise InputError(f"no Dask scheduler answers at {scheduler} ({error}). Check the address.") from None
            stack.callback(client.close)
        _wait_for_a_worker(client)
        yield client


def _wait_for_a_worker(client: Any) -> None:
    try:
        client.wait_for_workers(1, timeout=6 * _CONNECTION_SECONDS)
    except TimeoutError:
        raise InputError("the Dask scheduler has had no worker for a minute. Start one, and run this again.") from None


def on_cluster(jobs: Iterable[Job], client: Any) -> Results[Job]:
    """Run jobs on a Dask cluster.

    Dask itself repeats a job whose worker dies. Results come back here, so workers need no shared disk.
    """
    import distributed

    waiting = iter(jobs)
    running = dict[Any, Job]()
    try:
        while True:
            _wait_for_a_worker(client)
            window = 2 * max(len(client.nthreads()), 1)
            while len(running) < window and (job := next(waiting, None)) is not None:
                running[client.submit(run, job, __version__, pure=False)] = job
            if not running:
                return
            with suppress(TimeoutError), client.as_current():
                distributed.wait(list(running), _CONNECTION_SECONDS, "FIRST_COMPLETED")
            for future in [each for each in running if each.done()]:
                yield running.pop(future), _outcome(future)
    except (OSError, RuntimeError, distributed.CancelledError, distributed.client.ClosedClientError) as error:
        raise InputError(f"the Dask scheduler was lost ({error}). What is finished is kept: run it again.") from None


def _outcome(future: Any) -> Outcome:
    error = future.exception()
    return future.result() if error is None else Outcome(error=f"{type(error).__name__}: {error}")
