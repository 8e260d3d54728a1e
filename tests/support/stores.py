"""The same numbers as a dense array, a sparse matrix and a Dask array."""

import numpy as np
import pytest
import scipy


def loans(scenarios=4000, count=12, seed=0):
    """Profits of loans that earn nothing, or default together in a bad year."""
    rng = np.random.default_rng(seed)
    chances = rng.uniform(0.01, 0.08, count) * rng.lognormal(0, 0.7, (scenarios, 1))
    return -rng.uniform(0.1, 0.9, (scenarios, count)) * (rng.random((scenarios, count)) < chances)


def stocks(scenarios=20_000, count=8, seed=0):
    rng = np.random.default_rng(seed)
    market = rng.standard_t(4, (scenarios, 1)) * rng.uniform(0.002, 0.01, count)
    own = rng.standard_t(4, (scenarios, count)) * rng.uniform(0.005, 0.015, count)
    return (market + own + rng.uniform(0, 0.002, count)).astype(np.float32)


def as_dask(values, chunks=None):
    """Three chunks of rows by default, of which the last is short."""
    rows = 2 * len(values) // 5 + 1
    return pytest.importorskip("dask.array").from_array(values, chunks or (rows, -1))


STORAGES = {"sparse": scipy.sparse.csr_array, "dask": as_dask}
every_storage = pytest.mark.parametrize("stored", STORAGES.values(), ids=STORAGES)


class Reads:
    """A Dask array that counts the passes over it."""

    def __init__(self, values):
        self._reads, self._chunks = [], values.numblocks[0]
        self.values = values.map_blocks(lambda x: self._reads.append(1) or x, meta=values._meta)

    @property
    def passes(self):
        return len(self._reads) / self._chunks
