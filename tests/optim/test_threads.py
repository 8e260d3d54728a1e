"""Problems solved from several threads give the answers that they give alone."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from threadpoolctl import threadpool_limits

import tailfolio as tf

BOOK = tf.Problem(tf.sample_market().window(last=300)).subject_to(tf.Bounds(0, 0.4))
LEAST = BOOK.minimize(tf.CVaR(0.95))
# Each route and each solver, all on one set of scenarios.
JOBS = [
    (LEAST, {}),
    (LEAST, {"route": "conic"}),
    (LEAST, {"route": "conic", "solver": "HIGHS"}),
    (LEAST.subject_to(tf.MaxAssets(3)), {}),
    (LEAST.subject_to(tf.Mean() >= 1), {}),
    (BOOK.minimize(tf.EVaR(0.95)), {}),
    (BOOK.minimize(tf.Variance()), {}),
    (BOOK.minimize(tf.Spectral.exponential(10)), {}),
    (BOOK.minimize(tf.CDaR(0.9)), {}),
    (BOOK.minimize(tf.CVaR(0.95) + tf.Custom(lambda w: w[0] ** 2)), {}),
    (BOOK.maximize(tf.Mean() / tf.CVaR(0.95)), {}),
    (tf.Problem(BOOK.scenarios).risk_parity(tf.CVaR(0.95)), {}),
]


def answer(job):
    problem, options = job
    try:
        allocation = tf.solve(problem, **options)
    except tf.InfeasibleError as error:
        return str(error)
    return allocation.objective, allocation.route, allocation.weights.tolist()


def test_each_answer_is_exactly_the_one_found_alone():
    order = np.random.default_rng(0).permutation(np.repeat(np.arange(len(JOBS)), 4))
    with threadpool_limits(1):
        with ThreadPoolExecutor(6) as pool:
            together = list(pool.map(answer, [JOBS[each] for each in order]))
        alone = [answer(job) for job in JOBS]
    assert together == [alone[each] for each in order]
