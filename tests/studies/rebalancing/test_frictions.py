import numpy as np
import pandas as pd
import pytest

import tailfolio as tf

from .test_walk import DATES, MARKET, RAGGED, TEMPLATE, long_short

INDEX = MARKET.mean(axis=1)
BILLS = pd.Series(np.linspace(0, 3e-4, 250), DATES)


def account(history, targets, cost, impact, borrow, interest):
    """Net returns from money in each asset and a cash account, one day at a time."""
    worth, cash, returns = np.zeros(4), 1e6, []
    for date, moves in history.loc[targets.index[0] :].fillna(0).iterrows():
        opening = cash + worth.sum()
        if date in targets.index:
            fee = 0.0
            for _ in range(60):
                wanted = targets.loc[date].to_numpy() * (opening - fee)
                shares = np.abs(wanted - worth) / opening
                fee = opening * (cost * shares + impact * shares**1.5).sum()
            cash, worth = cash - fee - (wanted - worth).sum(), wanted
        cash = cash * (1 + interest[date]) - borrow @ np.maximum(-worth, 0)
        worth = worth * (1 + moves.to_numpy())
        returns.append((cash + worth.sum()) / opening - 1)
    return returns


@pytest.mark.parametrize("history", [MARKET, RAGGED])
@pytest.mark.parametrize(("every", "lag"), [(21, 0), (2, 3)])
def test_a_cash_account_gives_the_same_net_returns(history, every, lag):
    borrow = np.array([1, 2, 3, 4]) * 1e-4
    frictions = {"cost": 0.001, "impact": 0.02, "borrow": borrow, "cash_rate": BILLS}
    result = tf.walk_forward(history, long_short, 40, every, lag=lag, **frictions)
    assert (result.holdings < 0).any(axis=None)
    expected = account(history, result.weights, 0.001, 0.02, borrow, BILLS)
    assert result.returns.tolist() == pytest.approx(expected, abs=1e-13)
    fees = (-result.holdings).clip(lower=0) @ borrow
    assert result.summary["borrow_costs"] == pytest.approx(fees.sum())


def test_impact_takes_another_exponent():
    result = tf.walk_forward(MARKET, {"A": 1}, 40, 500, impact=tf.MarketImpact(0.01, 2))
    kept = (np.sqrt(1.04) - 1) / 0.02  # k = 1 - 0.01 * k ** 2
    assert result.costs.item() == pytest.approx(1 - kept)


def test_a_lag_trades_the_same_weights_later():
    prompt, late = (tf.walk_forward(MARKET, TEMPLATE, 60, "MS", lag=lag) for lag in (0, 2))
    assert np.array_equal(late.weights, prompt.weights)
    assert late.weights.index.equals(DATES[DATES.get_indexer(prompt.weights.index) + 2])


def test_a_decision_trades_from_the_order_that_is_on_its_way():
    def step(scenarios, holdings):
        return holdings + 0.001

    weights = tf.walk_forward(MARKET[:50], step, 40, 1, lag=3).weights
    assert weights["A"].tolist() == pytest.approx(0.001 * np.arange(1, 8))


def test_an_asset_that_leaves_during_the_lag_is_not_bought():
    result = tf.walk_forward(RAGGED, tf.equal_weight, 99, 500, lag=3)
    assert result.weights.iloc[0].tolist() == pytest.approx([0, 1 / 3, 1 / 3, 0])


def trending(scenarios, holdings):
    """It reads the window, a reference and the holdings."""
    tilt = scenarios.references["index"].iloc[-1]
    return 0.5 * holdings + 0.1 + 10 * (scenarios.returns.iloc[-1] - tilt)


def sometimes_infeasible(scenarios, holdings):
    goal = tf.CVaR(0.9) + tf.TradingCost(0.001)
    return tf.Problem(scenarios, holdings).minimize(goal).subject_to(tf.Mean() >= 0.001)


def planning(scenarios, holdings):
    today = tf.Problem(scenarios).minimize(tf.Volatility() + tf.MarketImpact(0.02))
    return tf.plan([today] * 2, holdings).weights.iloc[0]


def on_a_model(history):
    """The model is fitted on the whole history, so the walk has to refit it on each window."""
    return TEMPLATE.minimize(tf.Volatility().on(tf.shrunk_covariance(history.dropna())))


ACTIVE = tf.Problem(tf.Scenarios(MARKET, references=INDEX.to_frame("index")))
ACTIVE = ACTIVE.minimize(tf.CVaR(0.9).relative_to(returns="index"))
STRATEGIES = [trending, trending, trending, sometimes_infeasible, planning, TEMPLATE, on_a_model]
STRATEGIES += [ACTIVE, tf.inverse_volatility, tf.hierarchical_parity]


@pytest.mark.filterwarnings("ignore::tailfolio.TailfolioWarning")
@pytest.mark.parametrize("seed", range(30))
def test_no_option_lets_later_data_change_an_earlier_decision(seed):
    random = np.random.default_rng(seed)

    def pick(*choices):
        return choices[random.integers(len(choices))]

    strategy = STRATEGIES[seed % len(STRATEGIES)]
    options = {
        "window": pick(60, None),
        "min_history": pick(40, 60),
        "every": pick(1, 2, 3, "W") if strategy is trending else pick(9, "2W"),
        "drift": pick(None, 0.01),
        "lag": pick(0, 1, 4),
        "cost": pick(0, 0.002, tf.TradingCost(0.001, sell=0.003)),
        "overlays": pick((), ["C"]) if strategy is trending else (),
        "benchmark": "index",
        "cash_rate": pick(0, 1e-4, "bills"),
        "impact": pick(0, 0.02),
        "borrow": pick(0, 3e-4),
        "holdings": pick(None, {"B": 0.7}),
        "on_failure": "hold",
        "forecast_on": "problem" if strategy is sometimes_infeasible else "window",
    }
    cut, has_gaps = int(random.integers(85, 105)), pick(False, True)

    def walk(table):
        history, references = table[list("ABCD")], table[["index", "bills"]]
        walked = on_a_model(history) if strategy is on_a_model else strategy
        return tf.walk_forward(history, walked, references=references, **options)

    true = MARKET.assign(index=INDEX, bills=BILLS)[:120]
    if has_gaps:
        true.iloc[:30, 3] = true.iloc[95:, 0] = np.nan
    other = true.copy()
    other.iloc[cut:] = random.normal(0, [0.03] * 5 + [1e-3], (120 - cut, 6))
    first, second = walk(true), walk(other)

    # A trade dated `cut + lag` was decided on the rows before `cut`. Only what has left since then
    # is missing from it, and after a failure it is the book as it has drifted.
    known = DATES[cut] if has_gaps or len(first.failures) else DATES[cut + options["lag"]]
    assert len(first.weights[:known])
    assert first.weights[:known].equals(second.weights[:known])
    assert first.forecasts[: DATES[cut]].equals(second.forecasts[: DATES[cut]])
    assert first.returns[: DATES[cut - 1]].equals(second.returns[: DATES[cut - 1]])
    assert not first.returns.equals(second.returns)


def test_the_ratios_are_annual_and_the_sharpe_ratio_is_over_cash():
    result = tf.walk_forward(MARKET, {"A": 1}, 40, 21, benchmark=INDEX, cash_rate=BILLS)
    excess, active = (MARKET["A"] - BILLS)[40:], (MARKET["A"] - INDEX)[40:]
    expected = {
        "sharpe": excess.mean() / excess.std(ddof=0) * 252**0.5,
        "active_return": 252 * active.mean(),
        "tracking_error": active.std(ddof=0) * 252**0.5,
        "information_ratio": active.mean() / active.std(ddof=0) * 252**0.5,
    }
    assert result.summary[list(expected)].to_dict() == pytest.approx(expected)
    assert "active_return" not in tf.walk_forward(MARKET, {"A": 1}, 40, 21).summary


@pytest.mark.parametrize("benchmark", [INDEX[40:], INDEX[::-1], INDEX.to_numpy(), INDEX.to_frame()])
def test_a_benchmark_comes_in_any_form(benchmark):
    summary = tf.walk_forward(MARKET, tf.equal_weight, 40, 1, benchmark=benchmark).summary
    assert summary["tracking_error"] == pytest.approx(0, abs=1e-14)
    assert np.isnan(summary["information_ratio"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"benchmark": INDEX.drop(DATES[100])}, "no return in the benchmark for 2020-05-20"),
        ({"benchmark": INDEX.mask(DATES[100] == DATES)}, "the benchmark for 2020-05-20"),
        ({"benchmark": 100 * (1 + INDEX).cumprod()}, "look like prices"),
        ({"benchmark": {"A": 0.6, "B": 0.4}}, "returns by date"),
        ({"benchmark": "index"}, "index"),
        ({"benchmark": np.zeros(9)}, "250 rows"),
        ({"cash_rate": BILLS[:-1]}, "cash_rate for 2020-12-15"),
        ({"cash_rate": 3}, "decimal"),
        ({"lag": -1}, "at least 0"),
        ({"lag": 210}, "ends before the first trade"),
        ({"borrow": -0.1}, "at least 0"),
        ({"impact": {"A": 0.1}}, "No value for B"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(tf.InputError, match=message):
        tf.walk_forward(MARKET, tf.equal_weight, 40, 21, **options)


def test_an_annual_rate_and_a_finer_calendar_are_doubted():
    with pytest.warns(tf.TailfolioWarning, match="cash_rate is for one period.* by 252"):
        tf.walk_forward(MARKET, tf.equal_weight, 40, 21, cash_rate=0.03)
    with pytest.warns(tf.TailfolioWarning, match="no row for 2020-05-20"):
        tf.walk_forward(MARKET.drop(DATES[100]), tf.equal_weight, 40, 21, benchmark=INDEX)
