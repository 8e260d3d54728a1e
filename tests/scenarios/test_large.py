"""Scenarios on a sparse matrix or a Dask array give the dense answers, and stay as they are."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import scipy

import tailfolio as tf
from tailfolio.scenarios.matrix import matrix_of
from tests.support.stores import STORAGES, Reads, as_dask, every_storage, loans, stocks

LOANS = loans(1500)
NAMES = [f"L{number}" for number in range(12)]
WEIGHTS = pd.Series(np.linspace(-0.1, 0.3, 12), NAMES)
UNEQUAL = np.arange(1500) % 4 / 2250  # A quarter of them are zero.
MEASURES = [
    *(tf.CVaR(0.95), tf.VaR(0.97), tf.EVaR(0.9), tf.Expectile(0.9), tf.Volatility()),
    *(tf.WorstLoss(), tf.SemiDeviation(), tf.CVaR(0.9).relative_to({"L1": 1.0})),
]


def both(stored, probabilities=None):
    return [tf.Scenarios(x, probabilities, "pnl", assets=NAMES) for x in (stored(LOANS), LOANS)]


@pytest.mark.parametrize(
    "stored", [np.asarray, *STORAGES.values(), lambda x: as_dask(x, ((700, 0, 1, 799), 5))]
)
def test_each_operation_is_the_plain_product(stored):
    matrix, rng = matrix_of(stored(LOANS)), np.random.default_rng(1)
    across, down, rows = rng.normal(size=12), rng.random(1500), np.array([1499, 3, 700, 3, 0])
    several = scipy.sparse.random_array((3, 1500), density=0.1, format="csr", random_state=rng)
    books = scipy.sparse.csc_array(np.column_stack([np.eye(12, 2), across, np.zeros(12)]))
    assert matrix.times(across) == pytest.approx(LOANS @ across)
    assert matrix.transposed_times(down) == pytest.approx(down @ LOANS)
    assert matrix.transposed_times_each(several) == pytest.approx(several @ LOANS)
    assert matrix.mean_squares(down) == pytest.approx(down @ LOANS**2)
    assert np.array_equal(matrix.rows(rows), LOANS[rows])
    chances = down / down.sum()
    found = matrix.statistics(books, lambda x, p: p @ np.exp(x), chances, may_merge=True)
    assert found == pytest.approx(chances @ np.exp(LOANS @ books))


@every_storage
@pytest.mark.parametrize("probabilities", [None, UNEQUAL], ids=["equal", "unequal"])
@pytest.mark.parametrize("measure", MEASURES, ids=str)
def test_attribution_is_the_dense_one(stored, probabilities, measure):
    found, dense = (tf.attribute(each, WEIGHTS, measure) for each in both(stored, probabilities))
    assert found.risk == pytest.approx(dense.risk, rel=1e-10)
    pd.testing.assert_frame_equal(found.table, dense.table, rtol=1e-6, atol=1e-12)


@every_storage
def test_a_drawdown_keeps_the_order_of_the_rows(stored):
    found, dense = (tf.attribute(each, WEIGHTS, tf.CDaR(0.9)) for each in both(stored))
    pd.testing.assert_frame_equal(found.table, dense.table)


@every_storage
def test_the_matrix_stays_as_it_is(stored):
    scenarios, dense = both(stored)
    kept = [
        scenarios,
        scenarios.window(last=1000),
        pickle.loads(pickle.dumps(scenarios)),
        tf.reweight(scenarios, tf.View.mean("L0") == -0.04),
    ]
    assert {type(each.values) for each in kept} == {type(stored(LOANS))}
    assert kept[2].fingerprint == scenarios.fingerprint != kept[1].fingerprint
    assert kept[3].probabilities @ LOANS[:, 0] == pytest.approx(-0.04)
    assert scenarios._repr_html_() == dense._repr_html_()
    found, expected = (
        tf.influential_scenarios(x, WEIGHTS, tf.CVaR(0.9)) for x in (scenarios, dense)
    )
    pd.testing.assert_frame_equal(found, expected)


@every_storage
@pytest.mark.parametrize(
    "feature",
    [
        lambda s: s.returns,
        lambda s: s.compound(),
        lambda s: tf.bootstrap(s, 10),
        lambda s: tf.copula_simulation(s, 10),
        lambda s: tf.filtered_simulation(s, 10),
        lambda s: tf.add_scenarios(s, {0: -0.5}, 0.01, others=0),
        lambda s: tf.shrunk_covariance(s),
        lambda s: tf.fit_factors(s, 2),
        lambda s: tf.walk_forward(s, tf.equal_weight, window=100, every=100),
    ],
)
def test_a_feature_that_needs_the_whole_matrix_says_so(stored, feature):
    with pytest.raises(tf.InputError, match=r"needs the whole matrix.*\.(toarray|compute)\(\)"):
        feature(tf.Scenarios(stored(LOANS)))


def test_a_refusal_reads_nothing_more():
    reads = Reads(as_dask(stocks(1000)))
    scenarios = tf.Scenarios(reads.values)
    problem = tf.Problem(scenarios).minimize(tf.CVaR(0.9))
    with pytest.raises(tf.InputError, match="conic model needs the whole matrix"):
        tf.solve(problem, route="conic")
    with pytest.raises(tf.InputError, match="must be in memory"):
        tf.Scenarios.from_prices(reads.values)
    assert reads.passes == 1


def test_a_book_far_too_large_to_be_dense():
    count, loans_held = 200_000, 40_000  # 64 GB if dense.
    rows = np.arange(loans_held) * 5
    matrix = scipy.sparse.coo_array((-np.ones(loans_held), (rows, rows // 5)), (count, loans_held))
    tracemalloc.start()
    risk = tf.attribute(tf.Scenarios(matrix, kind="pnl"), np.ones(loans_held), tf.CVaR(0.5))
    contributions, peak = risk.contributions, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert risk.risk == pytest.approx(0.4)
    assert contributions.to_numpy() == pytest.approx(1 / 100_000)
    assert peak < 50e6


@pytest.mark.parametrize("form", ["coo_matrix", "csc_array", "lil_array", "csr_matrix"])
def test_any_sparse_format_and_type(form):
    counts = np.array([[0, -2], [-1, 0], [0, 0], [-3, -1]])
    scenarios = tf.Scenarios(getattr(scipy.sparse, form)(counts), kind="pnl", assets=["A", "B"])
    assert tf.attribute(scenarios, {"A": 1, "B": 1}, tf.WorstLoss()).risk == 4


def test_a_cell_that_is_stored_twice_is_the_sum_and_the_original_is_untouched():
    matrix = scipy.sparse.csr_array(([-1.0, -2.0], [0, 0], [0, 2, 2]), (2, 1))
    assert tf.Scenarios(matrix, kind="pnl").values.data.tolist() == [-3.0]
    assert matrix.data.tolist() == [-1.0, -2.0]


@every_storage
@pytest.mark.parametrize(
    ("value", "what"), [(np.nan, "missing value"), (-np.inf, "infinite value")]
)
def test_a_cell_that_is_not_finite_is_named(stored, value, what):
    spoilt = LOANS.copy()
    spoilt[[1234, 1400], [7, 2]] = value
    place = "(sparse matrix|chunk 2 of the Dask array): asset L7, row 1234,.* 2 cells"
    with pytest.raises(tf.InputError, match=f"{what}.*{place}"):
        tf.Scenarios(stored(spoilt), kind="pnl", assets=NAMES)


def test_a_store_that_changes_is_noticed():
    values = stocks(100)
    store = as_dask(values).map_blocks(lambda x: x + later[0], meta=values[:0])
    later = [0.0]
    scenarios = tf.Scenarios(store)
    later[0] = np.nan
    with pytest.raises(tf.InputError, match="Row 0 of the Dask array is not finite"):
        tf.attribute(scenarios, np.ones(8), tf.CVaR(0.5))


@every_storage
def test_prices_are_refused(stored):
    with pytest.raises(tf.InputError, match="look like prices"):
        tf.Scenarios(stored(100 * np.cumprod(1 + stocks(300), axis=0)))


@pytest.mark.parametrize("stored", [np.asarray, *STORAGES.values()])
@pytest.mark.parametrize(
    ("assets", "message"),
    [(NAMES[:3], "3 labels.*12 columns"), (["A"] * 12, "A"), ("ABCDEFGHIJKL", "must list")],
)
def test_bad_labels(stored, assets, message):
    with pytest.raises(tf.InputError, match=message):
        tf.Scenarios(stored(LOANS), kind="pnl", assets=assets)


def test_labels_do_not_rename_a_table():
    with pytest.raises(tf.InputError, match="labels of their own"):
        tf.Scenarios(pd.DataFrame(LOANS, columns=NAMES), kind="pnl", assets=NAMES[::-1])


def test_a_parquet_store_of_unknown_length(tmp_path):
    pytest.importorskip("pyarrow")
    frames = pytest.importorskip("dask.dataframe")
    frames.from_pandas(pd.DataFrame(LOANS, columns=NAMES), npartitions=3).to_parquet(tmp_path)
    table, expected = frames.read_parquet(tmp_path), both(np.asarray)[1]
    for source, assets in ((table, None), (table.to_dask_array(), NAMES)):
        scenarios = tf.Scenarios(source, kind="pnl", assets=assets)
        found, dense = (tf.attribute(x, WEIGHTS, tf.CVaR(0.9)) for x in (scenarios, expected))
        pd.testing.assert_series_equal(found.contributions, dense.contributions)


def test_a_sparse_problem_is_saved_sparse(tmp_path):
    problem = tf.Problem(both(scipy.sparse.csr_array, UNEQUAL)[0]).minimize(tf.CVaR(0.9))
    tf.save_problem(problem, tmp_path / "book.toml")
    loaded = tf.load_problem(tmp_path / "book.toml").scenarios
    assert scipy.sparse.issparse(loaded.values)
    assert loaded.fingerprint == problem.scenarios.fingerprint
    with pytest.raises(tf.InputError, match="Saving a problem"):
        tf.save_problem(problem.on(both(as_dask)[0]), tmp_path / "store.toml")
