import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailfolio as tf
from tests.support.reference import CASES, matches

DAYS = pd.bdate_range("2020-01-01", periods=200)
SCALES = pd.Series(np.linspace(1, 3, 200), DAYS)
LOSSES = SCALES * np.random.default_rng(0).normal(size=200)


def test_reference_values():
    case = CASES["pit_tests"]
    result = tf.backtest_distribution(**case["inputs"])
    assert result.uniformity.statistic == matches(case, "chi_square")
    assert result.uniformity.p_value == matches(case, "p_value")
    assert result.autocorrelations.to_numpy() == matches(case, "autocorrelations")
    assert [test.statistic for test in result.ljung_box.values()] == matches(case, "ljung_box")


def test_laws_are_matched_by_date():
    scales = SCALES.iloc[20:].iloc[::-1]
    for forecasts in (stats.norm(0, scale=scales), scales.map(lambda s: stats.norm(0, s))):
        pit = tf.backtest_distribution(LOSSES, forecasts).pit
        assert pit.to_numpy() == pytest.approx(stats.norm.cdf(LOSSES / SCALES)[20:])


def test_simulated_losses_give_the_rank():
    grid = stats.norm.ppf(np.arange(1, 1000) / 1000)
    table = pd.DataFrame(np.outer(SCALES, grid), DAYS)
    table.iloc[:5] = np.nan
    pit = tf.backtest_distribution(LOSSES, table.iloc[::-1]).pit
    assert pit.to_numpy() == pytest.approx(stats.norm.cdf(LOSSES / SCALES)[5:], abs=1e-3)


def test_atoms_are_spread_so_that_a_right_model_passes():
    law = stats.poisson(1)
    losses = law.rvs(2000, random_state=0)
    for forecasts in (law, law.rvs((2000, 9), random_state=1)):
        assert tf.backtest_distribution(losses, forecasts).uniformity.p_value > 0.01
    assert tf.backtest_distribution(losses, stats.poisson(1.3)).passed is False


def test_size():
    samples = np.random.default_rng(0).random((300, 500))
    p_values = [tf.backtest_distribution(pit).table["p_value"] for pit in samples]
    sizes = (np.array(p_values) < 0.05).mean(axis=0)
    assert ((sizes > 0.015) & (sizes < 0.09)).all()


def test_power_against_volatility_that_clusters():
    losses = np.random.default_rng(0).normal(size=1000) * np.tile(np.repeat([1, 3], 50), 10)
    result = tf.backtest_distribution(pit=stats.rankdata(losses) / 1001)
    assert result.table["result"].tolist() == ["pass", "reject"]


def test_overlapping_horizons_keep_their_size_only_when_split():
    days = np.random.default_rng(2).normal(size=(40, 1000))
    pits = [stats.norm.cdf(np.convolve(row, np.ones(10), "valid") / 10**0.5) for row in days]

    def rejections(horizon):
        results = [tf.backtest_distribution(pit=pit, horizon=horizon) for pit in pits]
        return sum(result.uniformity.p_value < 0.05 for result in results)

    assert rejections(1) >= 15
    assert rejections(10) <= 5


@pytest.mark.parametrize("pit", [[0.3], [0.1, 0.9, 0.4, 0.6]])
def test_too_little_data_is_said(pit):
    assert "Too little data" in tf.backtest_distribution(pit=pit).verdict


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "If these are losses"),
        ({"forecasts": SCALES}, "scipy.stats law"),
        ({"forecasts": stats.norm(0, -1)}, "parameters"),
        ({"forecasts": stats.norm(), "pit": SCALES}, "either"),
        ({"forecasts": stats.norm(), "lags": 200}, "fewer than"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(tf.InputError, match=message):
        tf.backtest_distribution(LOSSES, **options)


def transforms(losses, law):
    return tf.backtest_distribution(losses, law).forecasts.to_numpy()


@pytest.mark.parametrize(
    "family", [stats.binom(20, 0.1), stats.rv_discrete(values=([0.1, 2, 2.7], [0.2, 0.5, 0.3]))()]
)
def test_a_shift_of_a_discrete_law_and_its_losses_changes_nothing(family):
    losses, shifted = family.rvs(300, random_state=0), family.dist(*family.args, loc=0.3)
    losses = np.where(losses == 0, family.support()[0], losses)
    found = transforms(losses + 0.3, shifted)
    assert found == pytest.approx(transforms(losses, family))
    assert (family.cdf(losses - 0.01) <= found).all()
    assert (found <= family.cdf(losses)).all()


def test_random_variables_give_the_transforms_of_frozen_laws():
    pytest.importorskip("scipy", "1.16")
    losses, scales = np.arange(200) % 9 / 2, np.linspace(1, 2, 200)
    expected = stats.norm.cdf(losses / scales)
    assert transforms(losses, stats.Normal(mu=0, sigma=scales)) == pytest.approx(expected)
    assert transforms(losses, [s * stats.Normal() for s in scales]) == pytest.approx(expected)
    assert transforms(losses, stats.Binomial(n=20, p=0.1)) == pytest.approx(
        transforms(losses, stats.binom(20, 0.1))
    )
    dated = pd.Series(losses, pd.date_range("2020", periods=200))
    with pytest.warns(tf.TailfolioWarning, match="by position"):
        found = transforms(dated, stats.Normal(mu=0, sigma=np.append(np.nan, scales[1:])))
    assert found == pytest.approx(expected[1:])
    with pytest.raises(tf.InputError, match="There are 200 losses"):
        transforms(losses, stats.Normal(mu=0, sigma=scales[1:]))
