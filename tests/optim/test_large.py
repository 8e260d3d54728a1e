"""Solving on a sparse matrix or a Dask array."""

import os

import cvxpy as cp
import numpy as np
import pytest
import scipy

import tailfolio as tf
from tailfolio.scenarios.scenario_set import take_rows
from tests.support.stores import Reads, as_dask, every_storage, loans, stocks

STOCKS = stocks(6000)
CHANCES = np.linspace(1, 3, len(STOCKS)) / (2 * len(STOCKS))
INDEX = STOCKS.mean(axis=1, dtype=float) + 0.002 * np.sin(np.arange(len(STOCKS)))
MANDATES = {
    "least CVaR": lambda p: p.minimize(tf.CVaR(0.95)),
    "a CVaR limit": lambda p: p.maximize(tf.Mean()).subject_to(tail=tf.CVaR(0.95) <= 0.024),
    "two tails": lambda p: p.minimize(tf.CVaR(0.9)).subject_to(far=tf.CVaR(0.99) <= 0.0345),
    "an index": lambda p: p.minimize(tf.CVaR(0.95).relative_to(returns=INDEX)),
    "no bounds": lambda p: p.minimize(tf.CVaR(0.95)).subject_to(bounds=tf.Bounds(None, None)),
    "worst loss": lambda p: p.minimize(tf.WorstLoss()),
    "deviation": lambda p: p.minimize(tf.MeanAbsoluteDeviation()),
    "volatility": lambda p: p.minimize(tf.Volatility()),
    "EVaR": lambda p: p.minimize(tf.EVaR(0.95)),
    "drawdown": lambda p: p.on(take_rows(p.scenarios, slice(300), np.ones(300))).minimize(
        tf.CDaR(0.9)
    ),
    "ratio": lambda p: p.maximize(tf.Mean() / tf.CVaR(0.95)),
    "parity": lambda p: p.risk_parity(tf.CVaR(0.95)),
}


def plain_least_cvar(profits, confidence):
    weights, edge = cp.Variable(profits.shape[1], nonneg=True), cp.Variable()
    excess = cp.sum(cp.pos(-profits @ weights - edge)) / (profits.shape[0] * (1 - confidence))
    return cp.Problem(cp.Minimize(edge + excess), [cp.sum(weights) == 1]).solve("CLARABEL")


@every_storage
@pytest.mark.parametrize("mandate", MANDATES.values(), ids=MANDATES)
def test_the_answer_is_the_dense_one(stored, mandate):
    sets = (tf.Scenarios(values, CHANCES) for values in (stored(STOCKS), STOCKS))
    found, dense = (tf.solve(mandate(tf.Problem(scenarios))) for scenarios in sets)
    assert found.objective == pytest.approx(dense.objective, rel=2e-6)
    assert found.weights.to_numpy() == pytest.approx(dense.weights.to_numpy(), abs=2e-3)
    assert {attempt.outcome for attempt in found.attempts} == {"checked"}


@pytest.mark.parametrize("route", ["auto", "simplex", "interior", "conic"])
@pytest.mark.parametrize("recoveries", [lambda x: x, np.sign], ids=["random", "none"])
def test_least_cvar_of_a_loan_book(route, recoveries):
    matrix = scipy.sparse.csr_array(recoveries(loans(2000, 60)))
    problem = tf.Problem(matrix).minimize(tf.CVaR(0.95))
    expected = plain_least_cvar(matrix, 0.95)
    assert tf.solve(problem, route).objective == pytest.approx(expected, rel=2e-6)


@pytest.mark.parametrize("mandate", ["least CVaR", "a CVaR limit", "no bounds"])
def test_a_store_is_read_at_most_eight_times(mandate):
    values = stocks(100_000)
    reads = Reads(as_dask(values, (25_000, -1)))
    found, dense = (tf.solve(MANDATES[mandate](tf.Problem(x))) for x in (reads.values, values))
    assert reads.passes <= 8
    assert found.weights.to_numpy() == pytest.approx(dense.weights.to_numpy(), abs=1e-4)
    assert found.constraints.shadow_price.to_dict() == pytest.approx(
        dense.constraints.shadow_price.to_dict(), rel=1e-3
    )


def test_a_limit_at_the_edge_of_what_a_store_allows():
    least = tf.solve(tf.Problem(STOCKS).minimize(tf.CVaR(0.95))).objective
    problem = tf.Problem(as_dask(STOCKS)).maximize(tf.Mean())
    found = tf.solve(problem.subject_to(tail=tf.CVaR(0.95) <= 1.001 * least))
    assert found.evaluate(tf.CVaR(0.95)) == pytest.approx(1.001 * least, rel=1e-7)
    with pytest.raises(tf.InfeasibleError, match="tail"):
        tf.solve(problem.subject_to(tail=tf.CVaR(0.95) <= 0.999 * least))


def test_a_lost_worker_costs_time_and_not_the_answer(tmp_path):
    distributed = pytest.importorskip("distributed")
    fuse, owner = tmp_path / "fuse", os.getpid()

    def read(chunk):
        """The first worker that finds the fuse dies in the middle of its pass."""
        if os.getpid() != owner:
            try:
                fuse.unlink()
            except FileNotFoundError:
                return chunk
            os._exit(1)
        return chunk

    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    cluster = distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options)
    with cluster, distributed.Client(cluster):
        problem = tf.Problem(as_dask(STOCKS).map_blocks(read, meta=STOCKS[:0]))
        fuse.touch()
        found = tf.solve(problem.minimize(tf.CVaR(0.95)))
        table = tf.attribute(problem.scenarios, np.ones(8), tf.CVaR(0.95)).table
    assert not fuse.exists()
    assert found.objective == pytest.approx(plain_least_cvar(STOCKS.astype(float), 0.95), rel=2e-6)
    expected = tf.attribute(STOCKS, np.ones(8), tf.CVaR(0.95)).table
    assert table.to_numpy() == pytest.approx(expected.to_numpy())
