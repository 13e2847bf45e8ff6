"""Threads, processes or a Dask cluster, each behind a `map` that keeps the order."""

import logging
import os
import pickle
import queue
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from importlib.metadata import version
from multiprocessing import parent_process, resource_tracker
from typing import Any

from debenture.engines.engine import Spread
from debenture.errors import refuse

_MOST_IN_MEMORY = 12  # of the large chunks that threads take
_CONNECTING, _WAITING_FOR_A_WORKER = 10, 120  # seconds
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "POLARS_MAX_THREADS"), "1")


def _in_order(
    submit: Callable[..., Any],
    ahead: Callable[[], int],
    function: Callable[[Any], Any],
    items: Iterable[Any],
) -> Iterator[Any]:
    """Only so many items are taken ahead of the results, which bounds the memory."""
    pending: deque[Any] = deque()
    try:
        for item in items:
            pending.append(submit(function, item))
            while len(pending) > ahead():
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pending.clear()


@contextmanager
def on_threads(count: int) -> Iterator[Spread]:
    with ThreadPoolExecutor(count) as pool:
        yield partial(_in_order, pool.submit, lambda: min(count, _MOST_IN_MEMORY))


@contextmanager
def on_processes(count: int) -> Iterator[Spread]:
    # Unlike the standard pool, this one does not run the user's script again in each worker.
    from joblib.externals.loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(count, initializer=_follow, initargs=(os.getpid(),), env=_ONE_THREAD)
    try:
        yield partial(_in_order, _deaf_children()(pool.submit), lambda: 8 * count)
    except BrokenExecutor:
        remedy = "a worker was killed, perhaps for lack of memory; run again, with fewer"
        raise refuse("threads", count, remedy) from None
    finally:
        # Once it has killed the workers, loky trips over any task that it had not yet sent.
        with suppress(queue.Empty, AttributeError):
            while True:
                pool._work_ids.get_nowait()
        pool.shutdown(kill_workers=True)


@contextmanager
def _deaf_children() -> Iterator[None]:
    """A terminal sends Ctrl-C to the workers too. Those started here never hear it."""
    if sys.platform == "win32" or not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # which would lift the mask if it started later
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _follow(parent: int) -> None:
    """A worker leaves Ctrl-C to its parent, and does not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        # Loky gives a handle to wait on only on Windows, where an orphan keeps its parent's id.
        if (process := parent_process()) and process.sentinel is not None:
            process.join()
        else:
            while os.getppid() == parent:
                time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def on_cluster(cluster: Any, count: int) -> Iterator[Spread]:
    """`cluster` is a scheduler's address, a Dask client, or "local" for `count` new workers."""
    try:
        import distributed
    except ImportError:
        remedy = 'needs Dask; install it with pip install "debenture[cluster]"'
        raise refuse("cluster", str(cluster), remedy) from None
    with ExitStack() as stack:
        client = _client(distributed, cluster, count, stack)
        name = cluster if isinstance(cluster, str) else None
        threads = _checked_threads(client, name)
        counted = time.monotonic()

        def ahead() -> int:
            nonlocal threads, counted
            if time.monotonic() > counted + 5:
                threads, counted = sum(client.nthreads().values()), time.monotonic()
            return 4 * max(threads, 2)

        def submit(function: Callable[[Any], Any], item: Any) -> Any:
            # Dask's own transport may give read-only arrays, for which numba would compile again.
            return client.submit(_run, pickle.dumps((function, item), protocol=4), pure=False)

        try:
            yield partial(_in_order, submit, ahead)
        except distributed.KilledWorker:
            remedy = "one task has killed several workers; give them more memory, and run again"
            raise refuse("cluster", name, remedy) from None
        except (distributed.CancelledError, distributed.comm.CommClosedError):
            raise refuse("cluster", name, "the scheduler was lost; run again") from None


def _run(task: bytes) -> Any:
    function, item = pickle.loads(task)
    return function(item)


def _client(distributed: Any, cluster: Any, count: int, stack: ExitStack) -> Any:
    if isinstance(cluster, distributed.Client):
        return cluster
    if not isinstance(cluster, str) or not (cluster == "local" or ":" in cluster):
        raise refuse("cluster", cluster, "give local, or a scheduler's address as tcp://HOST:PORT")
    address = cluster
    if cluster == "local":
        with _deaf_children():
            address = stack.enter_context(
                distributed.LocalCluster(
                    n_workers=count,
                    threads_per_worker=1,
                    host="127.0.0.1",
                    dashboard_address=None,
                    scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                    silence_logs=logging.CRITICAL,
                )
            )
    try:
        client = distributed.Client(address, timeout=_CONNECTING, set_as_default=False)
    except (OSError, ValueError):
        raise refuse("cluster", cluster, "no scheduler answers there; check the address") from None
    stack.callback(client.close)
    return client


def _checked_threads(client: Any, name: str | None) -> int:
    try:
        client.wait_for_workers(1, timeout=_WAITING_FOR_A_WORKER)
    except TimeoutError:
        raise refuse("cluster", name, "has no workers; start some with `dask worker`") from None
    ours = version("debenture")
    for worker, theirs in client.run(version, "debenture", on_error="return").items():
        if theirs != ours and not isinstance(theirs, OSError):
            raise refuse("cluster", name, f"the worker {worker} lacks debenture {ours}; install it")
    return int(sum(client.nthreads().values()))
