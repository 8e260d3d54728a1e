"""Time one contender on one job, in its own process and environment, and score its answer."""

import contextlib
import json
import sys
from importlib import import_module

import numpy as np
import scipy.linalg  # noqa: F401  Its BLAS must be loaded to be limited to one thread.
from peers.worker import PEERS
from threadpoolctl import threadpool_limits
from timing import PACKAGES, machine, timed, versions

from . import jobs

_WARM_UP_SHRINK = 25


def measure(module, job, task, setting, seed, shrink, patience, threads) -> dict:
    work = getattr(import_module(f"books.with_{module}"), task)
    with contextlib.suppress(Exception):  # Only a failure on the real input counts.
        work(jobs.book_for(job, seed, _WARM_UP_SHRINK), setting)
    book = jobs.book_for(job, seed, shrink)
    with threadpool_limits(threads):  # After the warm-up, which loads the solvers' libraries.
        timing = timed(lambda: work(book, setting), patience)
        entry = {**timing._asdict(), "machine": machine()}
    answer = np.asarray(entry.pop("answer"), dtype=float)
    if not np.isfinite(answer).all():
        raise RuntimeError("it gave no weights")
    entry["matrix_megabytes"] = book.returns.to_numpy().nbytes / 1e6
    entry["versions"] = versions([*PEERS, *PACKAGES])
    if task == "mandate":
        return {**entry, "answer": answer.tolist()}
    return entry | jobs.score(task, book, answer)._asdict()


if __name__ == "__main__":
    print("\n" + json.dumps(measure(**json.loads(sys.argv[-1]))))
