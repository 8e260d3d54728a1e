"""Scenario sets that do not fit in memory as a dense array.

    python benchmarks/large_books.py sparse    # 1,000,000 scenarios of 10,000 loans
    python benchmarks/large_books.py store     # 10,000,000 x 100 float32 in Zarr: 4 GB of disk

`--scale 0.1` runs on a tenth of the scenarios. Peak memory is that of a whole process, the data
included, and is measured on Linux only.
"""

import argparse
import re
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import scipy

import tailfolio as tf

LOANS, FILLED, CHOSEN = 10_000, 0.002, 2_000
ASSETS, CHUNK_ROWS = 100, 100_000


def loan_book(scenarios: int, loans: int, filled: float, seed: int = 0) -> scipy.sparse.csr_array:
    """Profit per unit lent: Gaussian-copula defaults on one factor, with random recoveries."""
    rng = np.random.default_rng(seed)
    chances = rng.lognormal(0, 0.5, loans)
    chances *= filled / chances.mean()
    # Each grade of the economy has its own default rates, so a loan's defaults are drawn at once.
    grades, correlation = 1000, 0.12
    economy = scipy.special.ndtri((np.arange(grades) + 0.5) / grades)
    shuffled = rng.permutation(scenarios).astype(np.int32)
    per_grade, rows = scenarios // grades, []
    for chance in chances:
        level = scipy.special.ndtri(chance) - np.sqrt(correlation) * economy
        defaults = rng.binomial(per_grade, scipy.special.ndtr(level / np.sqrt(1 - correlation)))
        places = np.repeat(np.arange(grades) * per_grade, defaults)
        rows.append(shuffled[np.unique(places + rng.integers(per_grade, size=len(places)))])
    starts = np.cumsum([0, *map(len, rows)], dtype=np.int32)
    losses = rng.beta(2, 3, starts[-1])
    losses *= -1
    return scipy.sparse.csc_array(
        (losses, np.concatenate(rows), starts), (scenarios, loans)
    ).tocsr()


def peak_gigabytes() -> float:
    status = Path("/proc/self/status")
    found = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
    return int(found[1]) * 1024 / 1e9 if found else float("nan")


def timed(name: str, work: Callable[[], object]) -> tuple[object, float]:
    wall, processor = time.perf_counter(), time.process_time()
    result = work()
    wall, processor = time.perf_counter() - wall, time.process_time() - processor
    print(
        f"{name:36}{wall:8.2f} s{processor:8.2f} s of CPU{peak_gigabytes():7.2f} GB peak",
        flush=True,
    )
    return result, processor


def sparse(scale: float) -> None:
    matrix = loan_book(int(1_000_000 * scale), LOANS, FILLED)
    print(f"{matrix.shape[0]:,} x {LOANS:,}, {matrix.nnz / np.prod(matrix.shape):.2%} filled")
    loans, measure = np.arange(LOANS), tf.CVaR(0.99)
    exposures = np.random.default_rng(1).lognormal(0, 1, LOANS)
    levels = pd.DataFrame({"division": loans % 5, "desk": loans % 50, "book": loans % 1000})

    _, products = timed("10 products", lambda: [matrix @ exposures for _ in range(10)])
    book, _ = timed("Scenarios", lambda: tf.Scenarios(matrix, kind="pnl"))
    _, seconds = timed(
        "Contributions", lambda: tf.attribute(book, exposures, measure).contributions
    )
    print(f"  which is the time of {10 * seconds / products:.1f} products")
    tree, _ = timed("Tree", lambda: tf.attribute(book, exposures, measure).tree(levels))
    print(f"  {len(tree):,} nodes")

    chosen = tf.Scenarios(matrix[:, :CHOSEN])
    for confidence in (0.99, 0.95):
        problem = tf.Problem(chosen).minimize(tf.CVaR(confidence))
        best, _ = timed(f"Least CVaR({confidence}), {CHOSEN:,} loans", partial(tf.solve, problem))
        held = np.count_nonzero(best.weights)
        print(f"  {best.objective:.8f}, gap {best.gap:.1g}, {held:,} held, by {best.route}")


def market_chunk(rows: int, block_id: tuple[int, int]) -> np.ndarray:
    """Rows of `market.py`'s market: five factors, jointly Student t with 5 degrees of freedom."""
    fixed, rng = np.random.default_rng(0), np.random.default_rng([1, block_id[0]])
    loadings = np.column_stack([fixed.uniform(0.5, 1.5, ASSETS), fixed.normal(0, 0.4, (ASSETS, 4))])
    factors = rng.standard_normal((rows, 5)) * [0.009, 0.005, 0.005, 0.004, 0.004]
    returns = rng.standard_normal((rows, ASSETS), dtype=np.float32)
    returns *= fixed.uniform(0.008, 0.022, ASSETS)
    returns += factors @ loadings.T
    returns *= np.sqrt(3 / rng.chisquare(5, rows))[:, None]
    returns += fixed.uniform(0.0001, 0.0008, ASSETS)
    return np.maximum(returns, -1)


def counting(chunk: np.ndarray, log: Path) -> np.ndarray:
    """Each read of a chunk adds a byte to the log."""
    with log.open("ab") as file:
        file.write(b".")
    return chunk


def store(scale: float) -> None:
    import dask.array as da
    import zarr
    from dask.distributed import Client

    cluster = {"n_workers": 2, "threads_per_worker": 1, "memory_limit": "1.5GB"}
    with (
        tempfile.TemporaryDirectory() as folder,
        Client(**cluster, host="127.0.0.1", dashboard_address=None) as client,
    ):
        path, log = Path(folder, "market.zarr"), Path(folder, "reads")
        chunks = ((CHUNK_ROWS,) * max(round(100 * scale), 1), (ASSETS,))
        meta = np.zeros((0, 0), np.float32)
        drawn = da.map_blocks(market_chunk, CHUNK_ROWS, chunks=chunks, meta=meta)
        stored = zarr.create_array(
            path, shape=drawn.shape, chunks=drawn.chunksize, dtype="f4", compressors=None
        )
        timed(f"Writing {drawn.shape[0]:,} x {ASSETS}", lambda: drawn.store(stored, lock=False))
        values = da.from_zarr(path).map_blocks(counting, log, meta=meta)

        for name, bounds in (("long only", tf.Bounds(0, 1)), ("within 5%", tf.Bounds(-0.05, 0.05))):
            log.write_bytes(b"")

            def least_cvar(bounds: tf.Bounds = bounds) -> tf.Allocation:
                problem = tf.Problem(tf.Scenarios(values)).subject_to(bounds=bounds)
                return tf.solve(problem.minimize(tf.CVaR(0.95)))

            best, _ = timed(f"Least CVaR, {name}", least_cvar)
            passes = log.stat().st_size / values.numblocks[0]
            print(f"  {best.objective:.10f}, gap {best.gap:.1g}, by {best.route}")
            print(f"  {passes:g} passes, the check of the data included")
        peaks = ", ".join(f"{peak:.2f} GB" for peak in client.run(peak_gigabytes).values())
        print(f"Peak memory of the workers: {peaks}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("job", choices=["sparse", "store"])
    parser.add_argument("--scale", type=float, default=1.0)
    arguments = parser.parse_args()
    {"sparse": sparse, "store": store}[arguments.job](arguments.scale)
