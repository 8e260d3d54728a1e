"""Timing, memory, subprocesses and tables, for the benchmarks. It needs only Python itself."""

import contextlib
import ctypes
import faulthandler
import json
import math
import os
import platform
import statistics
import subprocess
import time
from collections.abc import Callable, Iterable, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

FOLDER = Path(__file__).resolve().parent
PACKAGES = ("tailfolio", "numpy", "scipy", "pandas", "cvxpy", "clarabel", "highspy")
RUNS = {0.02: 25, 0.5: 7, 3: 3, 5: 2}  # The runs for work under so many seconds. Above, one.


class Timing(NamedTuple):
    """The median time of several runs, and what the first one added to memory and returned."""

    seconds: float
    runs: int
    megabytes: float
    answer: Any


def timed(work: Callable[[], Any], patience: float | None = None) -> Timing:
    """Run the work as often as `RUNS` says. A first run longer than `patience` ends the process."""
    if patience:
        faulthandler.dump_traceback_later(patience, exit=True)  # This stops compiled code too.
    level = _reset_peak_memory()
    start = time.perf_counter()
    answer = work()
    times = [time.perf_counter() - start]
    if patience:
        faulthandler.cancel_dump_traceback_later()
    added = max(_memory("VmHWM") - level, 0.0)
    while len(times) < _runs(statistics.median(times)):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return Timing(statistics.median(times), len(times), added, answer)


def _runs(seconds: float) -> int:
    return next((runs for limit, runs in RUNS.items() if seconds < limit), 1)


def _reset_peak_memory() -> float:
    """The resident megabytes now. Only Linux can reset the peak, so elsewhere it is NaN."""
    try:
        with open("/proc/self/clear_refs", "w") as peak:
            with contextlib.suppress(AttributeError):
                ctypes.CDLL(None).malloc_trim(0)  # Freed memory would be reused unseen.
            peak.write("5")
    except OSError:
        return math.nan
    return _memory("VmRSS")


def _memory(field: str) -> float:
    return float(_system_fact("/proc/self/status", field, "nan").split()[0]) * 1024 / 1e6


def _system_fact(path: str, field: str, default: str) -> str:
    lines = Path(path).read_text().splitlines() if Path(path).exists() else []
    return next((x.partition(":")[2].strip() for x in lines if x.startswith(field)), default)


def in_subprocess(python: str, module: str, order: dict) -> dict:
    """Run a module of this folder. The reply is the JSON of its last line, or has a "failure"."""
    command = [python, "-m", module, "--order", json.dumps(order)]
    done = subprocess.run(command, cwd=FOLDER, capture_output=True, text=True)
    if not done.returncode:
        return json.loads(done.stdout.splitlines()[-1])
    if "Timeout (" in done.stderr:
        patience = order["patience"]
        return {"failure": f"stopped after {duration(patience)}", "at_least": patience}
    return {"failure": f"failed: {last_words(done)}"}


def last_words(done: subprocess.CompletedProcess) -> str:
    """Why a process failed, in one line."""
    lines = done.stderr.strip().splitlines() or [f"exit code {done.returncode}"]
    errors = [line for line in lines if "error" in line.partition(":")[0].lower()[-7:]]
    return (errors or lines)[-1].strip()[:120]


def versions(packages: Iterable[str] = PACKAGES) -> str:
    """Python's version, and that of each package that is installed."""
    found = [f"Python {platform.python_version()}"]
    for name in packages:
        with contextlib.suppress(metadata.PackageNotFoundError):
            found.append(f"{name} {metadata.version(name)}")
    return ", ".join(found)


def machine() -> str:
    """The processor, the memory, and the threads of the BLAS libraries loaded so far."""
    from threadpoolctl import threadpool_info

    processor = _system_fact("/proc/cpuinfo", "model name", platform.machine())
    memory = float(_system_fact("/proc/meminfo", "MemTotal", "nan").split()[0]) / 2**20
    pools = {f"{pool['internal_api']} {pool['num_threads']}" for pool in threadpool_info()}
    settings = [f"{key}={value}" for key, value in os.environ.items() if "_NUM_THREADS" in key]
    return (
        f"{processor}, {os.cpu_count()} cores, {figure(memory, '{:.0f} GiB')}, "
        f"{platform.system()}. Threads: {', '.join([*sorted(pools), *settings])}"
    )


def figure(value: float, form: str) -> str:
    return "-" if math.isnan(value) else form.format(value)


def duration(seconds: float) -> str:
    return f"{1000 * seconds:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Markdown that also reads well in a terminal. A short row is filled with blanks."""
    cells = [[str(cell).replace("|", "/") for cell in row] for row in [header, *rows]]
    cells = [row + [""] * (len(header) - len(row)) for row in cells]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in cells)
