"""Running jobs on this machine's cores or on a Dask cluster, with the same results on either."""

import logging
import os
import signal
import threading
import time
import traceback
import warnings
from collections import Counter, deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from contextlib import AbstractContextManager, nullcontext, suppress
from typing import Any, Self

import psutil

from nanowire_lab.errors import InputError, brief, check_integer
from nanowire_lab.memory import WORKER_BYTES, refusing_without_memory, total_bytes
from nanowire_lab.scattering.models import model_of
from nanowire_lab.scattering.seam import Progress
from nanowire_lab.structure.design import Design
from nanowire_lab.threads import one_thread

_ATTEMPTS = 3
_TICK_SECONDS = 0.1
# threadpoolctl cannot limit macOS's Accelerate, which reads the last of these when it is loaded.
_ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def _follow_parent(parent_id: int) -> None:
    """Leave Ctrl-C to the parent, and end when it does, even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = psutil.Process(parent_id)

    def watch() -> None:
        # Windows keeps the number of a parent that has died, so ask for the process itself.
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)

    def watch_and_end() -> None:
        with suppress(psutil.Error):
            watch()
        os._exit(1)

    threading.Thread(target=watch_and_end, daemon=True).start()


def _dask_thread_bytes() -> float:
    """The share of a Dask worker's memory for each of its threads."""
    from distributed import get_worker

    worker = get_worker()
    return float(worker.memory_manager.memory_limit or total_bytes()) / worker.state.nthreads


def _outcome(job: Callable[[], Any], most_bytes: float | None) -> Any:
    """The job's result or its exception. So one that a future raises is never the job's own.

    Without `most_bytes`, this is on a Dask worker.
    """
    WORKER_BYTES.set(most_bytes or _dask_thread_bytes())
    try:
        with one_thread(), refusing_without_memory():
            return job()
    except Exception as error:
        error.add_note(traceback.format_exc())
        return error


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "a scheduler needs Dask: install Nanowire Lab with its extra, pip install '.[dask]'"
        ) from None
    # Dask logs a traceback for every lost connection, which `Workers` reports in one line.
    for name in (
        "distributed.client",
        "distributed.batched",
        "distributed.comm",
        "distributed.core",
    ):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        return Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"no Dask scheduler answers at {brief(scheduler)}: {error}") from None


def usable_cores() -> int:
    """As many as a container allows."""
    import loky

    return int(loky.cpu_count())


class Workers:
    """A context with `count` processes, by default one for each core that a container allows."""

    def __init__(self, count: int | None = None, scheduler: str | None = None) -> None:
        self._count = usable_cores() if count is None else count
        check_integer("the number of workers", self._count, 1, 1024)
        self._client = None if scheduler is None else _connect(scheduler)
        self._executor: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stop()
        if self._client:
            with suppress(OSError):
                self._client.close(timeout=2)

    def _check_scheduler(self, lost: bool = False) -> None:
        if self._client and (lost or self._client.status != "running"):
            raise InputError(
                "the Dask scheduler was lost; start it again, or leave it out, and repeat the same "
                "call: a search resumes from its folder"
            )

    def _stop(self) -> None:
        if self._executor and not self._client:
            self._executor.shutdown(kill_workers=True)
        self._executor = None

    def _submit(self, job: Callable[[], Any]) -> "Future[Any]":
        import loky

        if self._executor is None and self._client:
            self._executor = self._client.get_executor(pure=False)
        elif self._executor is None:
            # loky takes a full-wave solution's memory for a leak, and renews its worker at no loss.
            warnings.filterwarnings("ignore", "A worker (was restarted|stopped)", module="loky")
            self._executor = loky.ProcessPoolExecutor(
                self._count, initializer=_follow_parent, initargs=(os.getpid(),), env=_ONE_THREAD
            )
        try:
            most_bytes = None if self._client else total_bytes() / self._count
            return self._executor.submit(_outcome, job, most_bytes)
        except BrokenExecutor:
            self._stop()
            return self._submit(job)

    def run(
        self, jobs: Mapping[int, Callable[[], Any]], tick: Callable[[], None]
    ) -> Iterator[tuple[int, Any]]:
        """Each job's key with its result or its exception, as they finish.

        A job whose process dies is tried again. `tick` is called often, and may raise to cancel.
        """
        waiting, attempts = deque(jobs), Counter[int]()
        running: dict[Future[Any], int] = {}
        while waiting or running:
            self._check_scheduler()
            while waiting and (self._client or len(running) < self._count):
                key = waiting.popleft()
                attempts[key] += 1
                running[self._submit(jobs[key])] = key
            for future in wait(running, _TICK_SECONDS, FIRST_COMPLETED).done:
                self._check_scheduler(future.cancelled())
                key, error = running.pop(future), future.exception()
                self._check_scheduler(isinstance(error, OSError | CancelledError))
                if isinstance(error, BrokenExecutor) and attempts[key] < _ATTEMPTS:
                    waiting.append(key)
                else:
                    yield key, error or future.result()
            tick()


def results_of(
    jobs: Sequence[Callable[[], Any]],
    workers: Workers | None,
    progress: Progress | None,
    done: dict[int, Any] | None = None,
) -> list[Any]:
    """All results in order, from this process if there are no workers. A failure is raised.

    Each also goes into `done` as it comes, so that an interruption need not lose it.
    """
    results = {} if done is None else done

    def tick() -> None:
        if progress:
            progress(len(results), len(jobs))

    here = ((key, job()) for key, job in enumerate(jobs))
    for key, result in workers.run(dict(enumerate(jobs)), tick) if workers else here:
        if isinstance(result, BaseException):
            raise result
        results[key] = result
        tick()
    return [results[key] for key in range(len(jobs))]


def workers_for(
    design: Design, count: int | None, scheduler: str | None
) -> AbstractContextManager[Workers | None]:
    """None, unless they are asked for or there are cores and a slow model to repay their start."""
    is_asked_for = count is not None or scheduler is not None
    if is_asked_for or (model_of(design).is_slow and usable_cores() > 1):
        return Workers(count, scheduler)
    return nullcontext()
