import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailfolio as tf
from tailfolio.estimation.backtests.tail_forecasts import quantile_levels
from tests.support.reference import CASES, matches

LEVELS = [0.975, 0.98125, 0.9875, 0.99375]
LOSSES = np.repeat([0.5, 1.5, 2.5, 3.5, 4.5], CASES["multinomial_test"]["inputs"]["cell_counts"])
VARS = pd.DataFrame(np.tile([1.0, 2, 3, 4], (500, 1)), columns=LEVELS)


def forecasts_of(law):
    cvar = law.expect(lb=law.ppf(0.975), conditional=True)
    return cvar, dict(zip(LEVELS, law.ppf(LEVELS), strict=True))


def test_four_quantile_levels_and_their_approximation():
    case = CASES["four_quantile_normal"]
    levels = list(quantile_levels(0.975).values())
    assert levels == matches(case, "levels")
    quantiles = [tf.VaR(level).of_distribution(stats.norm()) for level in levels]
    assert np.mean(quantiles) == matches(case, "approximation")
    assert tf.CVaR(0.975).of_distribution(stats.norm()) == matches(case, "cvar")


def test_four_quantile_reference_values():
    case, result = CASES["four_quantile_test"], tf.backtest_cvar(LOSSES, VARS, 0.975)
    assert result.levels["violations"].tolist() == case["inputs"]["violations"]
    assert result.levels["p_value"].to_numpy() == matches(case)
    assert result.four_quantiles.p_value == pytest.approx(4 * min(case["expected"]["value"]))
    assert result.table.loc["loss_size", "result"] == "not run"


def test_multinomial_reference_values():
    case, result = CASES["multinomial_test"], tf.backtest_cvar(LOSSES, VARS, 0.975)
    assert result.pearson.statistic == matches(case, "pearson")
    assert result.pearson.p_value == matches(case, "p_pearson")
    assert result.multinomial.p_value == matches(case, "p_nass")
    assert result.likelihood_ratio.statistic == matches(case, "likelihood_ratio")


@pytest.mark.parametrize(
    ("forecasts", "var"),
    [
        (3.0, VARS.iloc[:, ::-1]),
        (3.0, VARS.to_numpy()),
        (3.0, [VARS[level] for level in LEVELS]),
        (3.0, dict(zip(LEVELS, [1, 2, 3, 4], strict=True))),
        (VARS.assign(CVaR=3.0), None),
        (VARS.set_axis(list(quantile_levels(0.975)), axis=1).assign(cvar=3.0).iloc[:, ::-1], None),
    ],
)
def test_every_form_of_the_forecasts_gives_the_same_tests(forecasts, var):
    result = tf.backtest_cvar(LOSSES, forecasts, 0.975, var=var)
    assert result.levels["violations"].tolist() == [20, 16, 12, 8]
    assert result.loss_size.statistic == pytest.approx((1 + 46 / 12.5) / 3)


@pytest.mark.parametrize(
    ("forecasts", "var", "message"),
    [
        (1.0, 3.0, "swapped"),
        (3.0, VARS.to_numpy()[:, ::-1], "swapped"),
        (3.0, {0.99: 2.0}, "needs VaR at 0.975"),
        (3.0, VARS.iloc[:, :2], "2 of VaR"),
        (None, 1.0, "0 series of CVaR"),
        (VARS, 1.0, "twice"),
    ],
)
def test_forecasts_that_do_not_fit_are_refused(forecasts, var, message):
    with pytest.raises(tf.InputError, match=message):
        tf.backtest_cvar(LOSSES, forecasts, 0.975, var=var)


def test_what_was_not_run_is_said():
    result = tf.backtest_cvar(LOSSES, np.full(500, 5.0), 0.975)
    assert result.table["result"].tolist() == ["pass", "not run", "not run"]
    assert "Not run: the four-quantile" in str(result)
    assert tf.backtest_cvar(LOSSES[:10], 5.0, 0.975).passed is None


@pytest.mark.parametrize("law", [stats.norm(), stats.t(4)], ids=["normal", "student"])
def test_size(law):
    cvar, var = forecasts_of(law)
    samples = law.rvs((300, 1000), random_state=0)
    p_values = [tf.backtest_cvar(x, cvar, 0.975, var=var).table["p_value"] for x in samples]
    sizes = (np.array(p_values) < 0.05).mean(axis=0)
    assert ((sizes > 0.01) & (sizes < 0.09)).all()


def test_size_and_power_without_var_in_one_year():
    cvar, samples = forecasts_of(stats.t(4))[0], stats.t(4).rvs((300, 250), random_state=0)

    def rejected(rows):
        return np.mean([tf.backtest_cvar(x, cvar, 0.975).loss_size.p_value < 0.05 for x in rows])

    assert 0.025 < rejected(samples) < 0.07
    assert rejected(1.6 * samples[:50]) > 0.75


def test_power_against_a_tail_that_is_heavier_than_forecast():
    cvar, var = forecasts_of(stats.norm())
    # The same VaR at 97.5%, so that counting its violations sees nothing.
    samples = stats.t(3).rvs((40, 1000), random_state=1) * var[0.975] / stats.t(3).ppf(0.975)
    results = [tf.backtest_cvar(losses, cvar, 0.975, var=var) for losses in samples]
    assert np.mean([result.loss_size.p_value < 0.05 for result in results]) > 0.75
    assert np.mean([result.multinomial.p_value < 0.05 for result in results]) > 0.5


def test_forecasts_that_allow_no_test_are_not_called_short_of_data():
    result = tf.backtest_cvar(np.zeros(1000), 0, 0.975)
    assert result.passed is None
    assert result.verdict.startswith("Not tested")
