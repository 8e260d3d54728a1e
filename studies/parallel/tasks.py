"""Independent tasks, run in this process, on several cores or on a Dask cluster."""

from __future__ import annotations

import numbers
import os
import platform
import sys
import threading
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, nullcontext, suppress
from typing import Any, TypeAlias, TypeVar

from ...core.errors import InputError, TailfolioWarning, warn
from ...scenarios.scenario_set import Scenarios
from .packing import as_arrays, dumps, from_arrays, loads, on_cluster
from .progress import Progress, progress_bar

_Warned: TypeAlias = tuple[type[Warning], str]

_Shared = TypeVar("_Shared")
_Task = TypeVar("_Task")
_Result = TypeVar("_Result")


def run_tasks(
    function: Callable[[_Shared, _Task], _Result],
    shared: _Shared,
    tasks: Iterable[_Task],
    *,
    n_jobs: int | None = None,
    progress: Progress = None,
    label: str = "Solving",
    sizes: Sequence[int] | None = None,
) -> list[_Result]:
    """`[function(shared, task) for task in tasks]`. The caller's process is left as it is.

    Args:
        n_jobs: 1 is this process and -1 is every core. None follows `joblib.parallel_config`.
        progress: As in `progress_bar`.
        sizes: How many steps of progress each task is; by default, one.
    """
    tasks = list(tasks)
    sizes = [1] * len(tasks) if sizes is None else sizes
    backend = backend_for(n_jobs)
    if backend is not None and len(tasks) > 1:
        outcomes = _in_workers(function, shared, tasks, n_jobs, backend)
    else:
        outcomes = (function(shared, task) for task in tasks)
    results = []
    with progress_bar(progress, sum(sizes), label) as advance, closing(outcomes):
        for result, size in zip(outcomes, sizes, strict=True):
            results.append(result)
            advance(size)
    return results


def backend_for(n_jobs: int | None) -> Any:
    """joblib's backend, or None if the work stays in this process."""
    whole = isinstance(n_jobs, numbers.Real) and not isinstance(n_jobs, bool) and n_jobs % 1 == 0
    if n_jobs is not None and (not whole or n_jobs == 0):
        raise InputError(f"n_jobs must be a number of workers, or -1 for all, not {n_jobs!r}.")
    if n_jobs == 1 or (n_jobs is None and "joblib" not in sys.modules):
        return None
    from joblib.parallel import get_active_backend

    backend, configured = get_active_backend()
    return None if (n_jobs or configured or backend.default_n_jobs) == 1 else backend


def _in_workers(
    function: Callable[[_Shared, _Task], _Result],
    shared: _Shared,
    tasks: list[_Task],
    n_jobs: int | None,
    backend: Any,
) -> Generator[_Result, None, None]:
    import joblib

    sets: list[Scenarios] = []
    job = dumps((function, shared), sets)
    parcels = [dumps(task, sets) for task in tasks]
    cargo = as_arrays((sets, job))
    if hasattr(backend, "client"):
        cargo = [on_cluster(backend.client, array) for array in cargo]
    return_as = "generator" if backend.supports_return_generator else "list"
    parallel = joblib.Parallel(n_jobs and int(n_jobs), return_as=return_as, max_nbytes=0)
    run, caller = joblib.delayed(_run_parcel), _this_process()
    outputs = parallel(run(cargo, parcel, caller) for parcel in parcels)
    seen: set[_Warned] = set()
    try:
        for result, caught in outputs:
            for warning in caught:
                if warning not in seen:
                    seen.add(warning)
                    _warn_again(*warning)
            yield loads(result, sets)
    finally:
        if return_as == "generator":
            with suppress(InterruptedError):  # Merely closed, it would warn of unfinished tasks.
                outputs.throw(InterruptedError())


def _run_parcel(cargo: list[Any], parcel: bytes, caller: object) -> tuple[bytes, list[_Warned]]:
    sets, job = from_arrays(cargo)
    function, shared = loads(job, sets)
    is_worker = caller != _this_process()
    with _WORKER.running() if is_worker else nullcontext(list[_Warned]()) as caught:
        result = function(shared, loads(parcel, sets))
    return dumps(result, sets, extend=False), caught


class _Worker:
    """A worker process, never the caller's. Its threads share warning filters and BLAS limits."""

    def __init__(self) -> None:
        self.lock, self.stack, self.tasks = threading.Lock(), ExitStack(), 0
        self.log: list[warnings.WarningMessage] = []

    @contextmanager
    def running(self) -> Iterator[list[_Warned]]:
        """Give a list that holds, afterwards, the warnings that were raised."""
        # SciPy has a BLAS of its own, which must be loaded to be limited.
        import scipy.linalg  # noqa: F401
        from threadpoolctl import threadpool_limits

        with self.lock:
            if not self.tasks:
                self.stack.enter_context(threadpool_limits(1))
                self.log = self.stack.enter_context(warnings.catch_warnings(record=True))
                warnings.simplefilter("always", UserWarning)
            self.tasks += 1
        caught: list[_Warned] = []
        try:
            yield caught
        finally:
            with self.lock:
                raised = [self.log.pop(0) for _ in range(len(self.log))]
                caught.extend(dict.fromkeys((each.category, str(each.message)) for each in raised))
                self.tasks -= 1
                if not self.tasks:
                    self.stack.close()


_WORKER = _Worker()


def _this_process() -> tuple[str, int]:
    return platform.node(), os.getpid()


def _warn_again(category: type[Warning], message: str) -> None:
    if category is TailfolioWarning:
        warn(message)
    else:
        warnings.warn(message, category, stacklevel=2)
