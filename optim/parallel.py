"""Independent tasks, run in this process, on several cores or on a Dask cluster, with progress.

What the tasks share becomes a few arrays of bytes. joblib maps those into the memory of local
workers, and Dask hands them to each of its workers once.
"""

from __future__ import annotations

import io
import numbers
import os
import pickle
import platform
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from typing import Any, Protocol, TypeAlias, TypeVar

import numpy as np

from ..scenarios.errors import InputError, TailfolioWarning, warn
from ..scenarios.scenario_set import Scenarios

Progress: TypeAlias = bool | Callable[[int, int], object] | None
_Shared = TypeVar("_Shared")
_Task = TypeVar("_Task")
_Result = TypeVar("_Result")

_QUIET_SECONDS = 1.0
_SMALL_BYTES = 2**16
# Dask warns of any one submission above 10 MB.
_CHUNK_BYTES = 2**23


class Advance(Protocol):
    def __call__(self, n: int = 1) -> None: ...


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
    """`[function(shared, task) for task in tasks]`, with each distinct warning shown once.

    Args:
        n_jobs: 1 is this process and -1 is every core. None follows `joblib.parallel_config`.
        progress: As in `progress_bar`.
        sizes: How many steps of progress each task is; by default, one.
    """
    tasks = list(tasks)
    sizes = [1] * len(tasks) if sizes is None else sizes
    backend = _backend(n_jobs)
    with ExitStack() as stack:
        advance = stack.enter_context(progress_bar(progress, sum(sizes), label))
        stack.enter_context(_each_warning_once())
        outcomes: Iterator[_Result] = (function(shared, task) for task in tasks)
        if len(tasks) > 1:
            # Here too, since the number of threads changes the last digits of a sum.
            stack.enter_context(_one_blas_thread())
            if backend is not None:
                spread = _in_workers(function, shared, tasks, n_jobs, backend)
                outcomes = stack.enter_context(closing(spread))
        results = []
        for result, size in zip(outcomes, sizes, strict=True):
            results.append(result)
            advance(size)
    return results


@contextmanager
def progress_bar(progress: Progress, total: int, label: str) -> Iterator[Advance]:
    """Give `advance(n=1)`, to be called as each of `total` steps is done.

    `progress` is True for a bar on standard error, False for none, None for one only on a terminal
    and once the work has taken a while, or a function of `(done, total)`.
    """
    if not (progress is None or isinstance(progress, bool) or callable(progress)):
        raise InputError(
            f"progress must be True, False, None or a function of (done, total), not {progress!r}."
        )
    on_terminal = progress is None and sys.stderr is not None and sys.stderr.isatty()
    done, start = 0, time.monotonic()
    with ExitStack() as stack:
        show = stack.enter_context(_rich_bar(total, label)) if progress is True else progress

        def advance(n: int = 1) -> None:
            nonlocal done, show
            done += n
            if on_terminal and show is None and time.monotonic() - start > _QUIET_SECONDS:
                show = stack.enter_context(_rich_bar(total, label, transient=True))
            if callable(show):
                show(done, total)

        yield advance


@contextmanager
def _rich_bar(
    total: int, label: str, transient: bool = False
) -> Iterator[Callable[[int, int], None]]:
    from rich import console, progress

    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(elapsed_when_finished=True),
        console=console.Console(stderr=True),
        transient=transient,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task(label, total=total)
        yield lambda done, _: bar.update(task, completed=done)


def _backend(n_jobs: int | None) -> Any:
    """joblib's backend, or None if the work stays in this process."""
    whole = isinstance(n_jobs, numbers.Integral) and not isinstance(n_jobs, bool)
    if n_jobs is not None and (not whole or n_jobs == 0):
        raise InputError(f"n_jobs must be a number of workers, or -1 for all, not {n_jobs!r}.")
    if n_jobs == 1 or (n_jobs is None and "joblib" not in sys.modules):
        return None
    from joblib.parallel import get_active_backend

    backend, configured = get_active_backend()
    return None if (n_jobs or configured or backend.default_n_jobs) == 1 else backend


def _in_workers(
    function: Callable[..., Any], shared: object, tasks: list[Any], n_jobs: int | None, backend: Any
) -> Any:
    import joblib

    sets: list[Scenarios] = []
    job = _dumps((function, shared), sets)
    parcels = [_dumps(task, sets) for task in tasks]
    cargo = _as_arrays((sets, job))
    if hasattr(backend, "client"):
        cargo = [_on_cluster(backend.client, array) for array in cargo]
    return_as = "generator" if backend.supports_return_generator else "list"
    parallel = joblib.Parallel(n_jobs, return_as=return_as, max_nbytes=0)
    run, caller = joblib.delayed(_run_parcel), _this_process()
    outputs = parallel(run(cargo, parcel, caller) for parcel in parcels)
    try:
        for result, caught in outputs:
            for category, message in caught:
                _warn_again(category, message)
            yield _loads(result, sets)
    finally:
        if return_as == "generator":
            with suppress(InterruptedError):  # Merely closed, it would warn of unfinished tasks.
                outputs.throw(InterruptedError())


def _run_parcel(cargo: list[Any], parcel: bytes, caller: object) -> tuple[bytes, list[Any]]:
    sets, job = _from_arrays(cargo)
    function, shared = _loads(job, sets)
    caught: list[Any] = []
    with ExitStack() as stack:
        if caller != _this_process():
            caught = stack.enter_context(_WORKER.running())
        result = function(shared, _loads(parcel, sets))
    return _dumps(result, sets, extend=False), caught


class _Worker:
    """Warning filters and BLAS limits belong to a process, so its threads hold them together."""

    def __init__(self) -> None:
        self.lock, self.stack, self.tasks = threading.Lock(), ExitStack(), 0
        self.log: list[warnings.WarningMessage] = []

    @contextmanager
    def running(self) -> Iterator[list[Any]]:
        """Give a list that holds, afterwards, the warnings that were raised."""
        with self.lock:
            if not self.tasks:
                self.stack.enter_context(_one_blas_thread())
                self.log = self.stack.enter_context(warnings.catch_warnings(record=True))
                warnings.simplefilter("always", UserWarning)
            self.tasks += 1
        caught: list[Any] = []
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


def _one_blas_thread() -> Any:
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1)


def _warn_again(category: type[Warning], message: str) -> None:
    if category is TailfolioWarning:
        warn(message)
    else:
        warnings.warn(message, category, stacklevel=2)


@contextmanager
def _each_warning_once() -> Iterator[None]:
    """Python forgets what it has shown whenever a library touches the filters, as pandas does."""
    show, seen = warnings.showwarning, set[tuple[type, str]]()

    def show_if_new(message: Any, category: type[Warning], *where: Any, **more: Any) -> None:
        if (category, str(message)) not in seen:
            seen.add((category, str(message)))
            show(message, category, *where, **more)

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    warnings.showwarning = show_if_new
    try:
        yield
    finally:
        warnings.showwarning = show


def _dumps(value: object, sets: list[Scenarios], extend: bool = True) -> bytes:
    """Pickle `value` with each scenario set as its place in `sets`, which it may extend."""
    import cloudpickle

    places = {id(scenarios): place for place, scenarios in enumerate(sets)}

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def persistent_id(self, item: object) -> int | None:
            if extend and isinstance(item, Scenarios) and id(item) not in places:
                places[id(item)] = len(sets)
                sets.append(item)
            return places.get(id(item))

    Pickler(file := io.BytesIO()).dump(value)
    return file.getvalue()


def _loads(data: bytes, sets: list[Scenarios]) -> Any:
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, place: int) -> Scenarios:
            return sets[place]

    return Unpickler(io.BytesIO(data)).load()


def _as_arrays(value: object) -> list[Any]:
    """A pickle, then the large buffers that it refers to, which are not copied."""
    buffers: list[memoryview] = []

    def stays_inside(buffer: pickle.PickleBuffer) -> bool:
        if large := buffer.raw().nbytes > _SMALL_BYTES:
            buffers.append(buffer.raw())
        return not large

    class Pickler(pickle.Pickler):
        def reducer_override(self, item: object) -> Any:
            # A strided view would arrive in another order, and its sums would round differently.
            if isinstance(item, np.ndarray) and not item.flags.forc:
                return np.array(item, order="K").__reduce_ex__(5)
            return NotImplemented

    Pickler(file := io.BytesIO(), 5, buffer_callback=stays_inside).dump(value)
    return [np.frombuffer(data, np.uint8) for data in [file.getbuffer(), *buffers]]


def _from_arrays(arrays: list[Any]) -> Any:
    """The value that `_as_arrays` packed. Its large arrays are views of these."""
    first, *buffers = (each.array if isinstance(each, _Aligned) else each for each in arrays)
    return pickle.loads(first, buffers=buffers)


def _on_cluster(client: Any, array: Any) -> Any:
    """A future of the array. Unlike scattered data, it outlives the worker that holds it."""
    chunks = [
        client.submit(np.frombuffer, array[at : at + _CHUNK_BYTES].tobytes(), "u1", pure=False)
        for at in range(0, len(array), _CHUNK_BYTES)
    ]
    return client.submit(_Aligned.joined, chunks, pure=False)


class _Aligned:
    """Dask delivers bytes at any address, and sums of misaligned numbers round differently."""

    def __init__(self, array: Any) -> None:
        self.array = array.copy() if array.ctypes.data % 16 else array

    @classmethod
    def joined(cls, chunks: list[Any]) -> _Aligned:
        return cls(np.concatenate(chunks))

    def __reduce__(self) -> tuple[Any, ...]:
        return _Aligned, (self.array,)
