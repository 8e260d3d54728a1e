import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import tailfolio as tf
from tailfolio.estimation.backtests.comparison import diebold_mariano, joint_score
from tests.support.reference import CASES, matches

LOSSES = np.random.default_rng(0).normal(size=3000)


@pytest.mark.parametrize(
    ("key", "measure", "forecast"),
    [
        ("quantile", tf.VaR(0.95), 2),
        ("expectile", tf.Expectile(0.95), 1.5),
        ("joint", tf.CVaR(0.95), (2, 2.5)),
    ],
)
def test_score_reference_values(key, measure, forecast):
    case = CASES["scores"]
    result = tf.compare_forecasts(case["inputs"]["losses"], {"a": forecast, "b": forecast}, measure)
    assert result.scores["a"].to_numpy() == matches(case, key)
    assert "Too little data" in result.verdict


def test_the_expected_scores_are_least_at_the_true_values():
    case = CASES["score_minimisers"]
    losses, chances = (np.array(case["inputs"][key]) for key in ("losses", "probabilities"))

    def least(score, start):
        options = {"xatol": 1e-9, "fatol": 1e-14}
        return optimize.minimize(
            lambda x: chances @ score(*x), start, method="Nelder-Mead", options=options
        ).x

    for key, measure in (("quantile", tf.VaR(0.85)), ("expectile", tf.Expectile(0.85))):
        assert least(lambda x, m=measure: m.score(x, losses), [1.0])[0] == matches(case, key)
    assert least(lambda v, s: joint_score(v, s, losses, 0.85), [2, 4]) == matches(case, "joint")


def test_diebold_mariano_reference_values():
    case = CASES["diebold_mariano"]
    test = diebold_mariano(np.array(case["inputs"]["score_differences"]), case["inputs"]["lags"])
    assert test.statistic == matches(case, "statistic")
    assert test.p_value == matches(case, "p_value")


@pytest.mark.parametrize(
    "measure", [tf.VaR(0.95), tf.Expectile(0.95), tf.Shortfall.power(2, 0.05)], ids=str
)
def test_the_true_value_wins(measure):
    truth = measure.value(losses=LOSSES)
    rivals = {"low": 0.6 * truth, "right": truth, "high": 1.5 * truth}
    result = tf.compare_forecasts(LOSSES, rivals, measure)
    assert result.best == "right"
    assert "significantly better" in result.verdict
    assert result.diebold_mariano["right", "low"].statistic < -2
    assert (result.table["p_value"].iloc[1:] < 0.05).all()


def test_pairs_may_be_tables():
    right = pd.DataFrame({"cvar": 2.063, "var": 1.645}, range(3000))
    rivals = {"thin": right.assign(cvar=1.7) * 0.8, "right": right}
    for forecasts in (rivals, pd.concat(rivals, axis=1)):
        assert tf.compare_forecasts(LOSSES, forecasts, tf.CVaR(0.95)).best == "right"


def test_size_between_equally_good_forecasters():
    losses, first, second = np.random.default_rng(1).normal(size=(3, 1000, 500))
    measure = tf.VaR(0.9)
    gaps = measure.score(1.28 + first / 4, losses) - measure.score(1.28 + second / 4, losses)
    assert 0.03 < np.mean([diebold_mariano(row, 5).p_value < 0.05 for row in gaps]) < 0.075


def test_identical_forecasts_cannot_be_tested():
    result = tf.compare_forecasts(LOSSES, {"a": 1.6, "b": 1.6}, tf.VaR(0.95))
    assert np.isnan(result.diebold_mariano["a", "b"].p_value)
    assert "cannot be tested" in result.verdict


@pytest.mark.parametrize(
    ("forecasts", "measure", "message"),
    [
        ({"a": 1}, tf.VaR(0.95), "two or more"),
        ({"a": 1, "b": 2}, 0.95, "such as VaR"),
        ({"a": 1, "b": 2}, tf.EVaR(0.95), "not elicitable"),
        ({"a": 1, "b": 2}, tf.CVaR(0.95), "together with VaR"),
        ({"a": (-1, -2), "b": (1, 2)}, tf.CVaR(0.95), "positive CVaR"),
        ({"a": (2, 1), "b": (1, 2)}, tf.CVaR(0.95), "swapped"),
    ],
)
def test_bad_input_is_refused(forecasts, measure, message):
    with pytest.raises(tf.InputError, match=message):
        tf.compare_forecasts(LOSSES, forecasts, measure)


def test_records_of_forecasts_supply_their_own_columns():
    records = {size: tf.rolling_forecasts(LOSSES[:400], 0.9, size) for size in (50, 100)}
    columns = {size: record.forecasts for size, record in records.items()}
    pairs = {size: (table["var"], table["cvar"]) for size, table in columns.items()}
    singles = {size: table["var_0.95"] for size, table in columns.items()}
    for measure, given in ((tf.CVaR(0.9), pairs), (tf.VaR(0.95), singles)):
        expected = tf.compare_forecasts(pd.Series(LOSSES), given, measure).scores
        assert tf.compare_forecasts(pd.Series(LOSSES), records, measure).scores.equals(expected)
    with pytest.raises(tf.InputError, match=r"no forecasts of VaR\(0.99\)"):
        tf.compare_forecasts(LOSSES, records, tf.VaR(0.99))


def test_a_score_that_overflows_names_no_winner():
    with pytest.raises(tf.InputError, match="overflows"):
        tf.compare_forecasts(LOSSES, {"a": 1, "b": 2}, tf.Entropic(1e5))


def test_a_low_forecast_does_not_win_for_want_of_violations():
    random = np.random.default_rng(1)
    scale = random.uniform(0.5, 2, 100)
    losses = scale * random.normal(size=100).clip(max=2)
    rivals = {"right": 2.33 * scale, "low": 2.1 * scale}
    assert "Too little data" in tf.compare_forecasts(losses, rivals, tf.VaR(0.99)).verdict
    verdict = tf.compare_forecasts(losses, rivals | {"none": 0}, tf.VaR(0.99)).verdict
    assert "significantly better than none. Its lead over right could be chance" in verdict


def walk(weights, window):
    history = tf.sample_market().returns[["Technology", "Treasuries"]].head(400)
    return tf.walk_forward(
        history, lambda *_: weights, window, every=50, cost=0.001, forecasts={"var": tf.VaR(0.9)}
    )


def test_walks_of_different_portfolios_are_not_ranked():
    stocks, bonds = walk([1, 0], 100), walk([0, 1], 100)
    with pytest.raises(tf.InputError, match=r"'stocks' forecasts other losses.*300 of 300"):
        tf.compare_forecasts(-bonds.returns, {"stocks": stocks, "bonds": bonds}, tf.VaR(0.9))


def test_walks_of_one_portfolio_are_ranked_before_or_after_costs():
    short, long = walk([1, 0], 50), walk([1, 0], 100)
    for returns in (long.returns, long.gross_returns, long.returns.round(6)):
        rivals = {"long": long, "short": short.forecasts["var"]}
        assert len(tf.compare_forecasts(-returns, rivals, tf.VaR(0.9)).scores) == 300
    both = tf.compare_forecasts(-long.gross_returns, {"long": long, "short": short}, tf.VaR(0.9))
    assert len(both.scores) == 300


@pytest.mark.parametrize("given", [-LOSSES[:300], 2 * LOSSES[:300], LOSSES[1:301]])
def test_rolling_forecasts_are_not_scored_on_another_series(given):
    rivals = {"rolling": tf.rolling_forecasts(LOSSES[:300], 0.9, 100), "fixed": 1.3}
    with pytest.raises(tf.InputError, match="'rolling' forecasts other losses"):
        tf.compare_forecasts(pd.Series(given), rivals, tf.VaR(0.9))
