"""Hands work to an executor, so that the answers do not depend on who computes them."""

from __future__ import annotations

import contextlib
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ProcessPoolExecutor
from typing import Any

from modelspec import VAForgeError

_ATTEMPTS = 3
# What each fit's tasks share. A worker unpacks it once, and a forked one has it already.
_shared: dict[str, Any] = {}


def _call(key: str, packed: bytes, function: Callable[..., Any], arguments: Sequence[Any]) -> Any:
    if key not in _shared:
        _shared.clear()
        _shared[key] = pickle.loads(packed)
    return function(_shared[key], *arguments)


def _is_lost(error: BaseException) -> bool:
    return (
        isinstance(error, BrokenExecutor | CancelledError) or type(error).__name__ == "KilledWorker"
    )


def _die_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        _stop(os.getpid())


def _stop(worker: int) -> None:
    """With the simulator that it may be running."""
    with contextlib.suppress(OSError):
        if hasattr(os, "killpg"):
            os.killpg(worker, signal.SIGKILL)
    with contextlib.suppress(OSError):
        os.kill(worker, signal.SIGTERM)


def _start_worker() -> None:
    """Only the parent acts on Ctrl-C, and however it ends, no worker outlives it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if hasattr(os, "setpgid"):
        os.setpgid(0, 0)
    threading.Thread(target=_die_with_parent, daemon=True).start()


def _local_pool(jobs: int) -> Executor:
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    return ProcessPoolExecutor(jobs, context, _start_worker)


class Workers:
    """Runs function(shared, *arguments) on `executor`, on `jobs` processes, or right here."""

    def __init__(self, shared: Any, executor: Executor | None = None, jobs: int = 1) -> None:
        self.shared, self._executor, self._jobs = shared, executor, jobs
        self._is_serial = executor is None and jobs == 1
        is_inherited = self._is_serial or (executor is None and sys.platform == "linux")
        self._key, self._packed = uuid.uuid4().hex, b"" if is_inherited else pickle.dumps(shared)
        self._pool: Executor | None = None
        self._futures: list[Future[Any]] = []

    def __enter__(self) -> Workers:
        return self

    def __exit__(self, *unused: object) -> None:
        for future in self._futures:
            future.cancel()
        self._drop_pool()
        _shared.pop(self._key, None)

    def map(self, function: Callable[..., Any], tasks: Sequence[Sequence[Any]]) -> Iterator[Any]:
        """The results in order. A task whose worker is lost runs again, and at last gives None."""
        if self._is_serial:
            yield from (function(self.shared, *arguments) for arguments in tasks)
            return
        self._futures = [self._submit(function, arguments) for arguments in tasks]
        for at in range(len(tasks)):
            for _ in range(_ATTEMPTS):
                if not self._has_died(self._futures[at]):
                    break
                # Alone, so that a task that kills its worker takes no other with it.
                self._futures[at] = self._submit(function, tasks[at])
            yield None if self._has_died(self._futures[at]) else self._futures[at].result()

    @staticmethod
    def _has_died(future: Future[Any]) -> bool:
        try:
            future.result()
        except (Exception, CancelledError) as error:
            if not _is_lost(error):
                raise
            return True
        return False

    def _submit(self, function: Callable[..., Any], arguments: Sequence[Any]) -> Future[Any]:
        while True:
            if self._executor is None:
                _shared[self._key] = self.shared
                self._executor = self._pool = _local_pool(self._jobs)
            try:
                return self._executor.submit(_call, self._key, self._packed, function, arguments)
            except BrokenExecutor:
                self._drop_pool()
                self._executor = None

    def _drop_pool(self) -> None:
        if self._pool:
            processes = list(getattr(self._pool, "_processes", None) or {})
            self._pool.shutdown(wait=False, cancel_futures=True)
            for child in multiprocessing.active_children():
                if child.pid and child.pid in processes:
                    _stop(child.pid)
        self._pool = None


@contextlib.contextmanager
def dask_executor(address: str, jobs: int) -> Iterator[Executor]:
    """A Dask cluster at a scheduler's address, or for `local` a new one on this machine."""
    try:
        from distributed import Client
    except ImportError:
        raise VAForgeError("There is no Dask. Install VAForge with its extra `dask`.") from None
    local = {
        "n_workers": jobs,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    try:
        client = Client(**local) if address == "local" else Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise VAForgeError(f"No Dask scheduler answers at {address}. Check the address.") from error
    with client:
        yield client.get_executor(pure=False)
