"""Marginal and incremental risk, standard errors, smoothing and the tree."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats

import tailfolio as tf

RANDOM = np.random.default_rng(5)
NAMES = list("abcde")
RETURNS = pd.DataFrame(RANDOM.standard_t(5, (300, 5)) / 50 + 0.002, columns=NAMES)
RETURNS["b"] += RETURNS["a"]
WEIGHTS = pd.Series([0.4, 0.3, -0.2, 0.5, 0.0], NAMES)
LEVELS = pd.DataFrame({"division": list("XYXXY"), "desk": ["p", "p", "q", "p", "r"]}, NAMES)
NODES = {(): "abcde", ("X",): "acd", ("X", "p"): "ad", ("X", "q"): "c"}
NODES |= {("Y",): "be", ("Y", "p"): "b", ("Y", "r"): "e"}
MEASURES = [
    *(tf.CVaR(0.9), tf.VaR(0.9), tf.EVaR(0.9), tf.Expectile(0.9), tf.WorstLoss()),
    *(tf.Volatility(), tf.Variance(), tf.CDaR(0.9), tf.Entropic(20)),
    *(tf.Spectral.exponential(5), tf.Shortfall.exponential(10, 2)),
]


def risk(measure, weights, names=NAMES, benchmark=0):
    return measure.value(returns=RETURNS[list(names)] @ weights[list(names)] - benchmark)


@pytest.mark.parametrize("measure", MEASURES, ids=str)
def test_marginal_risk_is_the_slope_in_every_asset_held_or_not(measure):
    steps = 1e-7 * pd.DataFrame(np.eye(5), NAMES, NAMES)
    slopes = [risk(measure, WEIGHTS + steps[n]) - risk(measure, WEIGHTS - steps[n]) for n in NAMES]
    found = tf.attribute(RETURNS, WEIGHTS, measure).marginal
    assert found.to_numpy() == pytest.approx(np.array(slopes) / 2e-7, rel=1e-4, abs=1e-7)


@pytest.mark.parametrize("measure", MEASURES, ids=str)
def test_incremental_risk_and_the_tree_are_those_of_the_parts_measured_anew(measure):
    result, whole = tf.attribute(RETURNS, WEIGHTS, measure), risk(measure, WEIGHTS)

    def freed(names):
        return whole - risk(measure, WEIGHTS.mask(WEIGHTS.index.isin(list(names)), 0))

    assert result.incremental().to_dict() == pytest.approx({name: freed(name) for name in NAMES})
    by_group = result.incremental({"g": ["a", "c"]})
    assert by_group.to_dict() == pytest.approx({"g": freed("ac"), "other": freed("bde")})
    assert result.incremental(LEVELS).tolist() == pytest.approx(list(map(freed, NODES.values())))
    tree = result.tree(LEVELS)
    assert list(tree.index) == list(NODES)
    for (_, row), names in zip(tree.iterrows(), map(list, NODES.values()), strict=True):
        capital, mean = result.contributions[names].sum(), RETURNS[names].mean() @ WEIGHTS[names]
        on_capital = mean / capital if capital > 0 else np.nan
        expected = [capital, risk(measure, WEIGHTS, names), mean, on_capital]
        assert row.tolist() == pytest.approx(expected, nan_ok=True)
    assert tree["contribution"].iloc[0] == pytest.approx(whole - result.risk_of_zero)


def test_amounts_of_money_scale_every_figure_and_are_not_shown_in_percent():
    shares, money = (tf.attribute(RETURNS, size * WEIGHTS, tf.CVaR(0.9)) for size in (1, 1e7))
    scales = [1e7, 1e7, 1e7, 1]
    pd.testing.assert_frame_equal(money.tree(LEVELS), shares.tree(LEVELS) * scales)
    pd.testing.assert_series_equal(money.marginal, shares.marginal)
    errors = [each.standard_errors(20, seed=1) for each in (money, shares)]
    pd.testing.assert_series_equal(errors[0], 1e7 * errors[1])
    assert f"CVaR(0.9): {money.risk:,.0f}." in str(money)


def test_a_multiple_scales_the_risks_but_not_the_expected_return():
    plain, annual = (tf.attribute(RETURNS, WEIGHTS, k * tf.Volatility()) for k in (1, 16))
    pd.testing.assert_frame_equal(annual.tree(LEVELS), plain.tree(LEVELS) * [16, 16, 1, 1 / 16])
    pd.testing.assert_series_equal(annual.incremental(), 16 * plain.incremental())
    pd.testing.assert_series_equal(annual.standard_errors(9, 1), 16 * plain.standard_errors(9, 1))


def test_a_benchmark_of_returns_is_a_branch_of_its_own():
    index, measure = RETURNS.mean(axis=1), tf.CVaR(0.9)
    result = tf.attribute(RETURNS, WEIGHTS, measure.relative_to(returns=index))
    tree, active = result.tree(LEVELS), risk(measure, WEIGHTS, benchmark=index)
    alone = tree["standalone"].to_dict()
    assert [alone[()], alone["benchmark",]] == pytest.approx([active, measure.value(losses=index)])
    for depth in range(3):
        assert tree["contribution"][tree.index.map(len) == depth].sum() == pytest.approx(active)
    assert result.incremental()["benchmark"] == pytest.approx(active - risk(measure, WEIGHTS))
    assert (result.standard_errors(20, 1).drop("e") > 0).all()


def test_independent_factors_have_the_tree_of_their_joint_scenarios():
    loans = tf.DiscreteFactors(losses={"a": [0, 1], "b": [-1, 2]}, probabilities=[0.8, 0.2])
    joint = pd.DataFrame({"a": [0, 0, -1, -1], "b": [1, -2, 1, -2]})
    listed = tf.Scenarios(joint, [0.64, 0.16, 0.16, 0.04], kind="pnl")
    quick = tf.attribute(loans.expected(), [2, 1], tf.FactorEVaR(loans, 0.7))
    slow = tf.attribute(listed, [2, 1], tf.EVaR(0.7))
    pd.testing.assert_frame_equal(quick.tree(LEVELS), slow.tree(LEVELS))
    pd.testing.assert_series_equal(quick.incremental(), slow.incremental())
    assert not quick.standard_errors().any()


@pytest.mark.parametrize(
    ("levels", "message"),
    [
        (LEVELS.rename({"c": "C"}), "no row for c. .* match no asset: 'C'"),
        (LEVELS.replace("q", np.nan), "no 'desk' for 'c'"),
        (LEVELS.replace("q", " "), "no 'desk' for 'c'"),
        (LEVELS.rename({"c": "a"}), "Repeated in the assets of the hierarchy: a"),
        (LEVELS[[]], "a column per level"),
        ("desks.csv", "read_hierarchy"),
    ],
)
def test_a_bad_hierarchy_is_refused_by_place(levels, message):
    with pytest.raises(tf.InputError, match=message):
        tf.attribute(RETURNS, WEIGHTS, tf.CVaR(0.9)).tree(levels)


def test_a_hierarchy_may_omit_what_is_not_held_and_list_more_in_any_order():
    result = pickle.loads(pickle.dumps(tf.attribute(RETURNS, WEIGHTS, tf.CVaR(0.9))))
    other = LEVELS.rename({"e": "z"}).iloc[::-1]
    pd.testing.assert_frame_equal(result.tree(other), result.tree(LEVELS).iloc[:-1])


def test_contributions_do_not_wait_for_the_standalone_figures():
    calls = []

    class Counted(tf.RiskMeasure):
        properties = tf.Properties(degree=1)

        def risk(self, losses, probabilities):
            calls.append(1)
            return probabilities @ losses

        def gradient(self, losses, probabilities):
            return probabilities

    result = tf.attribute(RETURNS, WEIGHTS, Counted())
    assert result.by({"g": ["a"]})["contribution"].sum() == pytest.approx(-RETURNS.mean() @ WEIGHTS)
    assert len(calls) == 1


MEANS, HELD = np.array([0.3, 0.1, -0.2]), np.array([2.0, 3.0, -1.0])
COVARIANCE = np.array([[4, 1.2, 0.6], [1.2, 1, 0.1], [0.6, 0.1, 2]])


def normal_book(random, size):
    return tf.Scenarios(random.multivariate_normal(MEANS, COVARIANCE, size), kind="pnl")


def true_contributions(of_standard_normal):
    betas = COVARIANCE @ HELD / np.sqrt(HELD @ COVARIANCE @ HELD)
    return HELD * (betas * of_standard_normal - MEANS)


@pytest.mark.parametrize(
    ("measure", "of_standard_normal"),
    [
        (tf.CVaR(0.9), stats.norm.pdf(stats.norm.ppf(0.9)) / 0.1),
        (tf.VaR(0.9), stats.norm.ppf(0.9)),
    ],
)
def test_standard_errors_cover_a_normal_books_true_contributions(measure, of_standard_normal):
    random, scores = np.random.default_rng(3), []
    for _ in range(200):
        result = tf.attribute(normal_book(random, 1000), HELD, measure, smooth=True)
        misses = result.contributions - true_contributions(of_standard_normal)
        scores.append(misses / result.standard_errors(40, random))
    # Of 600 intervals, these rates have standard errors of 0.019 and 0.009.
    assert np.mean(np.abs(scores) < 1) == pytest.approx(0.683, abs=0.05)
    assert np.mean(np.abs(scores) < stats.t(39).ppf(0.975)) == pytest.approx(0.95, abs=0.025)


def test_standard_errors_honour_unequal_probabilities():
    # Under so little aversion a contribution is a weighted mean, whose error has a closed form.
    chances = RANDOM.uniform(0.1, 1, 300) ** 2
    chances /= chances.sum()
    result = tf.attribute(tf.Scenarios(RETURNS, chances), WEIGHTS, tf.Entropic(1e-4))
    losses = -RETURNS * WEIGHTS
    expected = np.sqrt(chances**2 @ (losses - chances @ losses) ** 2)
    assert result.standard_errors(400, 1).tolist() == pytest.approx(expected.tolist(), rel=0.12)


def test_the_error_of_a_total_allows_for_a_hedge():
    hedged = RETURNS.assign(e=-RETURNS["a"])
    result = tf.attribute(hedged, {"a": 1, "b": 1, "e": 1}, tf.CDaR(0.9))
    assert result.standard_errors(20, 1)["a"] > 0.01
    assert result.standard_errors(20, 1, groups={"pair": ["a", "e"]})["pair"] < 1e-12


@pytest.mark.parametrize("options", [{"draws": 1}, {"draws": 2.5}, {"block": 0}, {"seed": "x"}])
def test_bad_resampling_is_refused(options):
    with pytest.raises(tf.InputError, match=next(iter(options))):
        tf.attribute(RETURNS, WEIGHTS, tf.CVaR(0.9)).standard_errors(**options)


def test_smoothed_var_contributions_add_up_and_are_near_the_true_ones():
    book, var = normal_book(np.random.default_rng(8), 100_000), tf.VaR(0.99)
    raw, smooth = (tf.attribute(book, HELD, var, smooth=flag) for flag in (False, True))
    assert smooth.contributions.sum() == pytest.approx(raw.risk, rel=1e-12)
    assert smooth.risk == raw.risk
    truth = true_contributions(stats.norm.ppf(0.99))
    assert smooth.contributions.to_numpy() == pytest.approx(truth, abs=0.2)
    assert (raw.method, smooth.method) == ("at the quantile", "smoothed")
    assert "one scenario" in str(raw)
    assert "are smoothed" in str(smooth)
    assert tf.attribute(book, HELD, tf.CVaR(0.99), smooth=True).method == "Euler"


@pytest.mark.parametrize("confidence", [0.5, 0.9, 0.99])
def test_smoothing_keeps_a_sure_gain_and_copes_with_a_var_at_an_atom(confidence):
    profits = pd.DataFrame(-1.0 * (RANDOM.random((500, 3)) < 0.05), columns=list("abc"))
    book = tf.Scenarios(profits.assign(fee=0.25), kind="pnl")
    result = tf.attribute(book, [1, 2, 4, 1], tf.VaR(confidence), smooth=True)
    assert result.contributions.sum() == pytest.approx(result.risk)
    assert result.contributions["fee"] == pytest.approx(-0.25)
    assert (result.contributions.drop("fee") >= 0).all()


@pytest.mark.parametrize("measure", [tf.CVaR(0.9), tf.VaR(0.9), tf.CDaR(0.9)], ids=str)
@pytest.mark.parametrize("storage", ["sparse", "dask"])
def test_a_matrix_that_is_not_dense_has_the_same_figures(storage, measure):
    values = RETURNS.where(RETURNS.abs() > 0.03, 0.0).to_numpy()
    if storage == "sparse":
        stored = sparse.csr_array(values)
    else:
        stored = pytest.importorskip("dask.array").from_array(values, chunks=(100, 5))

    def figures(matrix):
        scenarios = tf.Scenarios(matrix, assets=NAMES)
        result = tf.attribute(scenarios, WEIGHTS, measure, smooth=True)
        change = tf.explain_change(measure, (RETURNS, WEIGHTS**2), (scenarios, WEIGHTS))
        by_asset = [result.marginal, result.incremental(), result.standard_errors(5, 1)]
        return np.concatenate([*by_asset, np.ravel(result.tree(LEVELS)), np.ravel(change.table)])

    assert figures(stored) == pytest.approx(figures(values), nan_ok=True)


def test_a_report_has_the_totals_that_it_is_asked_for(tmp_path):
    pytest.importorskip("openpyxl")
    portfolio, path = tf.evaluate(tf.Problem(RETURNS), WEIGHTS), tmp_path / "risk.xlsx"
    losses = -RETURNS * WEIGHTS
    expected = losses.loc[losses.sum(axis=1).nlargest(15).index, list("acd")].mean().sum()
    for result in (portfolio, portfolio.attribution(tf.CVaR(0.95))):
        groups = pd.read_excel(tf.report(result, path, groups=LEVELS["division"]), "Groups")
        tree = pd.read_excel(tf.report(result, path, groups=LEVELS), "Capital")
        found = groups.set_index("group").at["X", "contribution"]
        in_tree = tree.query("division == 'X' and desk.isna()")["contribution"].item()
        assert [found, in_tree] == pytest.approx([expected, expected])
        with pytest.raises(tf.InputError, match="Unknown asset 'z'"):
            tf.report(result, path, groups={"X": ["a", "z"]})
