# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs jobs in local processes or on a Dask cluster, and gives their results in order."""

import argparse
import functools
import multiprocessing
import os
import pickle
import signal
import sys
import tempfile
import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any, NamedTuple

from ..progress import progress_bar  # noqa: F401  (release 1.0 had it here)
from ..settings import Setting

Job = tuple[Any, ...]  # a function, then its arguments
WORKERS = Setting(int, (1, 1024), None, "", "")
_LARGE = 1 << 20  # bytes, which take about a millisecond to send with each job


class Pool:
    """Works in this process. Subclasses work elsewhere."""

    def share(self, value: Any) -> Any:
        """What to pass to many jobs in place of a large value."""
        return value

    def run(self, jobs: Iterable[Job]) -> Iterator[Any]:
        for function, *arguments in jobs:
            yield function(*arguments)


class _RemotePool(Pool):
    def __init__(self, submit: Callable[..., Any], threads: int) -> None:
        self._submit = submit
        # Enough to keep all busy behind a slow job, yet a long sweep takes no more memory.
        self._window = 16 * threads

    def run(self, jobs: Iterable[Job]) -> Iterator[Any]:
        pending: deque[Any] = deque()
        for job in jobs:
            pending.append(self._submit(*job))
            if len(pending) >= self._window:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


@functools.lru_cache(maxsize=1)
def _load(path: str) -> Any:
    return pickle.loads(Path(path).read_bytes())


class _Stored(NamedTuple):
    """Arrives at a worker as the value in its file, which each worker reads once."""

    path: str

    def __reduce__(self) -> tuple[Any, ...]:
        return _load, (self.path,)


class _LocalPool(_RemotePool):
    def __init__(self, submit: Callable[..., Any], workers: int, files: ExitStack) -> None:
        super().__init__(submit, workers)
        self._files = files

    def share(self, value: Any) -> Any:
        if len(pickled := pickle.dumps(value)) < _LARGE:
            return value
        file = self._files.enter_context(tempfile.NamedTemporaryFile(prefix="jadce-"))
        file.write(pickled)
        file.flush()
        return _Stored(file.name)


def _start_worker(lifeline: Any) -> None:
    """The worker ends as soon as its parent lets go, or is killed."""
    def watch() -> None:
        with suppress(EOFError):
            lifeline.recv()
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _local_pool(workers: int) -> Iterator[Pool]:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The workers already fill the cores.
    context = multiprocessing.get_context("spawn")
    lifeline, held = context.Pipe(duplex=False)
    executor = ProcessPoolExecutor(workers, context, _start_worker, (lifeline,))

    def submit(*job: Any) -> Any:
        # A worker that starts here inherits the mask, so Ctrl-C reaches this process alone.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            return executor.submit(*job)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    files = ExitStack()
    try:
        yield _LocalPool(submit, workers, files)
    except BrokenProcessPool:
        raise OSError("a worker process died; if memory ran out, give fewer --workers") from None
    finally:
        held.close()
        executor.shutdown()
        lifeline.close()
        files.close()


def _same(value: Any) -> Any:
    return value


class _DaskPool(_RemotePool):
    def __init__(self, client: Any, address: str) -> None:
        self._client = client
        self._address = address
        threads = sum(client.nthreads().values())
        if not threads:
            print("Waiting for a worker to join the scheduler", file=sys.stderr, flush=True)
        super().__init__(lambda *job: client.submit(*job, pure=False), max(threads, 16))

    def share(self, value: Any) -> Any:
        # Scattered data dies with its workers, but the scheduler can run a task again.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Large object")
            return self._submit(_same, value)

    def run(self, jobs: Iterable[Job]) -> Iterator[Any]:
        from distributed import KilledWorker

        try:
            yield from super().run(jobs)
        except ImportError as error:
            raise ValueError(f"a Dask worker lacks gr-jadce ({error}); install it there, and "
                             "start the worker with GNU Radio's Python") from error
        except KilledWorker:
            raise OSError("one job killed several Dask workers; they may lack memory") from None
        except Exception as error:
            # Which of these comes first depends on what the client was doing. Jobs open no files.
            if isinstance(error, (CancelledError, OSError)) or self._client.status != "running":
                raise OSError(f"lost the Dask scheduler at {self._address}") from error
            raise


@contextmanager
def _dask_pool(address: str) -> Iterator[Pool]:
    try:
        import distributed
    except ImportError:
        raise ValueError("--scheduler needs Dask: install python3-distributed") from None
    try:
        client = distributed.Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OSError(f"no Dask scheduler answers at {address}: {error}") from None
    try:
        yield _DaskPool(client, address)
    finally:
        client.close()


def _address(text: str) -> str:
    if not text.strip():
        raise argparse.ArgumentTypeError("the address is empty")
    return text


def add_pool_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("where to run").add_mutually_exclusive_group()
    group.add_argument("--workers", type=WORKERS.parse, metavar="COUNT",
                       help="local processes (default: one a core, as memory allows)")
    group.add_argument("--scheduler", type=_address, metavar="ADDRESS",
                       help="a running Dask scheduler, such as tcp://127.0.0.1:8786")


def cores() -> int:
    """Those that this process may use. macOS cannot tell, and gives it all."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def open_pool(workers: int, scheduler: str | None) -> AbstractContextManager[Pool]:
    if scheduler:
        return _dask_pool(scheduler)
    return _local_pool(workers) if workers > 1 else nullcontext(Pool())
