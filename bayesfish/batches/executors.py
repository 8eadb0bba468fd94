"""Run jobs in local processes or on a Dask cluster, a few at a time so that memory stays flat."""

from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from bayesfish.batches.job import Job, Outcome, run
from bayesfish.errors import InputError
from bayesfish.support import workers
from bayesfish.support.quiet import quietly

_DIED = "its process died, perhaps for want of memory. Try fewer draws or workers."
_CONNECTION_SECONDS = 10

Results = Generator[tuple[Job, Outcome], None, None]


def locally(jobs: Iterable[Job], count: int) -> Results:
    """A process that dies takes the pool with it. The jobs then in hand are repeated alone, to find the cause."""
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


def _drive(executor: Executor, jobs: Iterator[Job], window: int, lost: list[Job]) -> Results:
    """Stops early if the executor breaks, and puts the jobs that it held in `lost`."""
    running: dict[Future[Outcome], Job] = {}
    while True:
        while not lost and len(running) < window and (job := next(jobs, None)) is not None:
            try:
                running[executor.submit(run, job)] = job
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
    """A Dask client for an address, or the client that is given."""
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


def on_cluster(jobs: Iterable[Job], client: Any) -> Results:
    """Dask itself repeats a job whose worker dies. Results come back here, so workers need no shared disk."""
    import distributed

    waiting = iter(jobs)
    running = dict[Any, Job]()
    try:
        while True:
            _wait_for_a_worker(client)
            window = 2 * max(len(client.nthreads()), 1)
            while len(running) < window and (job := next(waiting, None)) is not None:
                running[client.submit(run, job, pure=False)] = job
            if not running:
                return
            with suppress(TimeoutError), client.as_current():
                distributed.wait(list(running), _CONNECTION_SECONDS, "FIRST_COMPLETED")
            for future in [each for each in running if each.done()]:
                yield running.pop(future), _outcome(future)
    except (OSError, RuntimeError, distributed.CancelledError, distributed.client.ClosedClientError) as error:
        raise InputError(
            f"the Dask scheduler was lost ({error}). The finished stocks are kept: run it again."
        ) from None


def _outcome(future: Any) -> Outcome:
    error = future.exception()
    return future.result() if error is None else Outcome(error=f"{type(error).__name__}: {error}")
