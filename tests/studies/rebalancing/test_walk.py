import pickle

import numpy as np
import pandas as pd
import pytest

import tailfolio as tf

DATES = pd.bdate_range("2020-01-01", periods=250)
R = np.random.default_rng(0).standard_t(4, (250, 4)) * [0.005, 0.01, 0.015, 0.02]
MARKET = pd.DataFrame(R - R.mean(0) + [2e-4, 4e-4, 6e-4, 8e-4], DATES, list("ABCD"))
TEMPLATE = tf.Problem(MARKET).minimize(tf.CVaR(0.9))
RAGGED = MARKET.copy()
RAGGED.iloc[100:, 0] = RAGGED.iloc[:150, 3] = np.nan


def least_cvar(scenarios, holdings):
    return tf.Problem(scenarios).minimize(tf.CVaR(0.9))


def long_short(scenarios, holdings):
    """Levered or part in cash by turns, and different in every window."""
    return 0.2 + 15 * scenarios.returns.iloc[-1]


def share_ledger(history, targets, rates):
    """Net returns from shares, prices and a cash account, one day at a time."""
    prices = dict.fromkeys(history.columns, 100.0)
    shares, cash, returns = dict.fromkeys(history.columns, 0.0), 1e6, []
    for date, moves in history.loc[targets.index[0] :].iterrows():
        opening = cash + sum(shares[a] * prices[a] for a in shares)
        if date in targets.index:
            fee = 0.0
            for _ in range(30):
                wanted = {a: targets.loc[date, a] * (opening - fee) / prices[a] for a in shares}
                fee = sum(rates[a] * abs(wanted[a] - shares[a]) * prices[a] for a in shares)
            cash -= fee + sum((wanted[a] - shares[a]) * prices[a] for a in shares)
            shares = wanted
        prices = {a: prices[a] * (1 + np.nan_to_num(moves[a])) for a in prices}
        returns.append((cash + sum(shares[a] * prices[a] for a in shares)) / opening - 1)
    return returns


@pytest.mark.parametrize("history", [MARKET, RAGGED])
@pytest.mark.parametrize(
    ("strategy", "schedule"),
    [
        (least_cvar, {"every": 21}),
        (long_short, {"every": "MS"}),
        (tf.equal_weight, {"drift": 0.02}),
    ],
)
def test_a_ledger_of_shares_gives_the_same_net_returns(history, strategy, schedule):
    rates = {"D": 0.01, "C": 0.005, "B": 0.002, "A": 0.001}
    result = tf.walk_forward(history, strategy, 40, cost=rates, **schedule)
    assert result.returns.tolist() == pytest.approx(
        share_ledger(history, result.weights, rates), abs=1e-13
    )
    free = share_ledger(history, result.weights, dict.fromkeys(rates, 0))
    assert result.gross_returns.tolist() == pytest.approx(free, abs=1e-13)


def test_weights_drift_and_the_trade_back_pays_a_basis_point():
    seen = []

    def half_each(scenarios, holdings):
        seen.append(holdings.tolist())
        return [0.5, 0.5]

    history = np.array([[0, 0], [0.1, -0.1], [0, 0]])
    result = tf.walk_forward(history, half_each, 1, 1, cost=0.001, holdings=[0.5, 0.5])
    assert seen[1] == pytest.approx([0.55, 0.45])
    assert result.turnover.tolist() == pytest.approx([0, 0.1])
    assert result.returns.tolist() == pytest.approx([0, -1e-4])


@pytest.mark.parametrize("strategy", [least_cvar, TEMPLATE, long_short])
@pytest.mark.parametrize("window", [60, None])
def test_later_rows_change_nothing_earlier(strategy, window):
    noisy = MARKET.copy()
    noisy.iloc[140:] = np.random.default_rng(1).normal(0, 0.03, (110, 4))
    noisy.iloc[140:, 1] = np.nan
    first, second = (
        tf.walk_forward(history, strategy, window, 20, 0.001, min_history=60)
        for history in (MARKET, noisy)
    )
    date = DATES[140]
    assert date in first.weights.index
    assert first.weights[:date].equals(second.weights[:date])
    assert first.forecasts[:date].equals(second.forecasts[:date])
    assert first.returns[: DATES[139]].equals(second.returns[: DATES[139]])
    assert not first.weights.equals(second.weights)


@pytest.mark.parametrize(("window", "sizes"), [(100, [100] * 3), (None, [100, 150, 200])])
def test_a_strategy_gets_its_own_copy_of_the_rows_before_the_trade(window, sizes):
    seen = []

    def spy(scenarios, holdings):
        seen.append(scenarios)
        return {"A": 1}

    result = tf.walk_forward(MARKET, spy, window, 50, min_history=100)
    assert result.weights.index.tolist() == DATES[[100, 150, 200]].tolist()
    for scenarios, stop, size in zip(seen, [100, 150, 200], sizes, strict=True):
        assert scenarios.returns.equals(MARKET.iloc[stop - size : stop])
        for array in (scenarios.values, np.asarray(scenarios.index)):
            while isinstance(array.base, np.ndarray):
                array = array.base
            assert array.size <= scenarios.values.size
            assert len(array) == size


def test_a_problem_on_the_whole_history_is_refused_and_a_pinned_one_doubted():
    with pytest.raises(tf.InputError, match="not known yet"):
        tf.walk_forward(MARKET, lambda scenarios, holdings: TEMPLATE, 100, 50)
    with pytest.warns(tf.TailfolioWarning, match="looks ahead"):
        tf.walk_forward(MARKET, TEMPLATE.subject_to(tf.Mean().on(MARKET) >= 0), 100, 50)


def test_every_form_of_strategy_gives_the_weights_of_a_separate_solve():
    forms = {
        "template": TEMPLATE,
        "problem": least_cvar,
        "allocation": lambda s, h: tf.solve(least_cvar(s, h)),
        "shuffled": lambda s, h: least_cvar(s.returns[list("DCBA")], h),
        "unlabelled": lambda s, h: least_cvar(s.values, h),
        "weights": lambda s, h: tf.solve(least_cvar(s, h)).weights[::-1],
    }
    results = tf.walk_forward(MARKET, forms, 100, 50)
    windows = [MARKET.iloc[stop - 100 : stop] for stop in (100, 150, 200)]
    expected = np.array([tf.solve(TEMPLATE.on(each), route="conic").weights for each in windows])
    for result in results.values():
        assert result.weights.to_numpy() == pytest.approx(expected, abs=1e-5)


def test_a_trading_term_sees_the_drifted_holdings():
    slow = TEMPLATE.subject_to(tf.Turnover() <= 0.05)
    forms = {"template": slow, "function": lambda s, h: slow.on(s)}
    for result in tf.walk_forward(MARKET, forms, 100, 30, holdings=[0.25] * 4).values():
        assert result.turnover.tolist() == pytest.approx([0.05] * 5)
    with pytest.raises(tf.InfeasibleError, match="first trade is from cash"):
        tf.walk_forward(MARKET, slow, 100, 30)


@pytest.mark.parametrize("every", ["MS", "ME", "M", "BME", "monthly", pd.offsets.MonthEnd()])
def test_a_monthly_trade_earns_from_the_first_row_of_the_month(every):
    dates = tf.walk_forward(MARKET, tf.equal_weight, 170, every).weights.index
    assert dates.strftime("%m-%d").tolist() == ["09-01", "10-01", "11-02", "12-01"]


def test_a_threshold_trades_only_once_it_is_passed():
    history = np.array([[0.0, 0]] + [[0.1, 0]] * 7)
    result = tf.walk_forward(history, {0: 0.5, 1: 0.5}, 1, drift=0.06)
    assert result.weights.index.tolist() == [1, 4, 7]  # 1.1 ** 3 / (1 + 1.1 ** 3) = 0.571
    assert result.turnover[4] == pytest.approx(2 * (1.331 / 2.331 - 0.5))


def test_assets_leave_and_join_by_the_stated_rule():
    sizes = []

    def spy(scenarios, holdings):
        sizes.append(len(scenarios))
        return tf.equal_weight(scenarios)

    result = tf.walk_forward(RAGGED, spy, 60, 30, min_history=30)
    names = ["".join(RAGGED.columns[row]) for row in result.universe.to_numpy()]
    assert names == ["ABC", "ABC", "BC", "BC", "BCD", "BCD", "BCD"]
    assert sizes == [60, 60, 60, 60, 30, 60, 60]
    assert result.holdings["A"][DATES[119]] > 0 == result.holdings["A"][DATES[120]]


def test_a_leading_empty_row_is_skipped_and_gaps_are_pointed_out():
    prices = (1 + MARKET).cumprod()
    result = tf.walk_forward(prices / prices.shift() - 1, tf.equal_weight, 100, 50)
    assert result.returns.index[0] == DATES[101]
    prices.iloc[120, 1] = np.nan
    with pytest.warns(tf.TailfolioWarning, match="returns of B stop and start"):
        tf.walk_forward(prices / prices.shift() - 1, tf.equal_weight, 100, 50)


@pytest.mark.parametrize("aim", ["minimize", "risk_parity"])
def test_a_template_may_name_assets_that_are_absent(aim):
    def mandate(scenarios, holdings=None):
        problem = getattr(tf.Problem(scenarios), aim)(tf.Volatility())
        group = [name for name in "ABD" if name in problem.assets]
        return problem.subject_to(tf.Bounds(0.05, 0.9), tf.Weight(group) <= 0.95)

    results = tf.walk_forward(RAGGED, {"template": mandate(MARKET), "function": mandate}, 60, 30)
    template, function = (result.weights.to_numpy() for result in results.values())
    assert template == pytest.approx(function, abs=1e-3)
    assert ((template > 0) == results["template"].universe).all(axis=None)
    with pytest.raises(tf.InputError, match=r"(?s)Unknown asset 'D'.*Outside the universe then: D"):
        tf.walk_forward(RAGGED, lambda s, h: mandate(MARKET).on(s), 60, 30)


def impossible_once(scenarios, holdings):
    cap = 0.2 if scenarios.index[-1] == DATES[149] else 1
    return least_cvar(scenarios, holdings).subject_to(tf.Bounds(0, cap))


def test_a_window_with_no_solution_raises_with_its_date():
    with pytest.raises(tf.InfeasibleError, match=r"'capped'\. On 2020-07-29") as caught:
        tf.walk_forward(MARKET, {"capped": impossible_once}, 100, 50)
    error = pickle.loads(pickle.dumps(caught.value))
    assert sorted(error.conflict) == ["bounds", "budget"]
    assert error.date == DATES[150]


def test_or_else_it_holds_and_is_recorded():
    held = tf.walk_forward(MARKET, impossible_once, 100, 50, 0.001, on_failure="hold")
    assert held.failures.index.tolist() == [DATES[150]]
    assert "bounds" in held.failures.iloc[0]
    assert held.turnover[DATES[150]] == held.costs[DATES[150]] == 0
    skipping = tf.walk_forward(MARKET, least_cvar, 100, 100, 0.001)
    assert held.returns.to_numpy() == pytest.approx(skipping.returns.to_numpy(), abs=1e-9)


def test_holding_does_not_hide_a_bug_or_a_walk_that_never_traded():
    with pytest.raises(ZeroDivisionError) as caught:
        tf.walk_forward(MARKET, lambda s, h: 1 / 0, 100, 50, on_failure="hold")
    assert "2020-05-20" in caught.value.__notes__[0]
    with pytest.warns(tf.TailfolioWarning, match="No window had a solution"):
        tf.walk_forward(MARKET, TEMPLATE.subject_to(tf.Bounds(0, 0.1)), 100, 99, on_failure="hold")


def test_forecasts_are_of_the_drifted_weights_and_ready_for_a_backtest():
    result = tf.walk_forward(MARKET, tf.equal_weight, 100, 50)
    grown = (1 + MARKET.iloc[150:170]).prod()
    losses = np.sort(-MARKET.iloc[50:150] @ (grown / grown.sum()))
    assert result.forecasts.loc[DATES[170]].tolist() == pytest.approx(
        [losses[94], losses[95:].mean()]
    )
    assert result.forecasts.index.equals(result.returns.index)
    assert (
        tf.backtest(result)["var"].violations == (-result.returns > result.forecasts["var"]).sum()
    )


@pytest.mark.parametrize("forecasts", [tf.EVaR(0.9), [tf.EVaR(0.9)], {"EVaR(0.9)": tf.EVaR(0.9)}])
def test_forecasts_come_in_any_form(forecasts):
    result = tf.walk_forward(MARKET, {"A": 1}, 240, 5, forecasts=forecasts)
    assert result.measures == {"EVaR(0.9)": tf.EVaR(0.9)}
    assert result.forecasts.iloc[0, 0] == pytest.approx(tf.EVaR(0.9).value(returns=MARKET.A[:240]))


def test_forecasts_can_use_the_scenarios_that_the_strategy_made():
    def doubled(scenarios, holdings):
        return least_cvar(2 * scenarios.returns.iloc[:, ::-1], holdings)

    plain = tf.walk_forward(RAGGED, doubled, 60, 30)
    own = tf.walk_forward(RAGGED, doubled, 60, 30, forecast_on="problem")
    assert own.forecasts.to_numpy() == pytest.approx(2 * plain.forecasts.to_numpy())


def test_probabilities_are_conditional_on_the_window():
    weighted = tf.Scenarios(MARKET, np.arange(1, 251) / (250 * 251 / 2))
    result = tf.walk_forward(weighted, TEMPLATE, 100, 100, forecasts=tf.CVaR(0.9))
    expected = tf.solve(TEMPLATE.on(weighted.window(end=DATES[199], last=100))).objective
    assert result.forecasts.loc[DATES[200]].item() == pytest.approx(expected)


def test_the_summary_compounds_and_states_its_year():
    months = pd.date_range("2020-01-31", periods=5, freq="ME")
    history = pd.DataFrame({"A": [0, -0.1, -0.1, 0.2, 0.1]}, months)
    summary = tf.walk_forward(history, {"A": 1}, 1, 12, forecasts={}).summary
    assert summary["periods_per_year"] == 12
    assert summary["max_drawdown"] == pytest.approx(0.19)
    assert summary["annual_return"] == pytest.approx((0.81 * 1.32) ** 3 - 1)
    assert summary["annual_volatility"] == pytest.approx((12 * (0.07 / 4 - 0.025**2)) ** 0.5)
    assert summary["annual_turnover"] == pytest.approx(3)
    undated = tf.walk_forward(history.to_numpy(), {0: 1}, 1, 12, forecasts={})
    assert np.isnan(undated.summary["annual_return"])
    assert "give the periods per year" in repr(undated)


def test_strategies_in_parallel_equal_those_run_alone():
    strategies = {"least": lambda s, h: least_cvar(s, h), "equal": tf.equal_weight}
    steps = []
    together = tf.walk_forward(
        MARKET, strategies, 100, 50, 0.001, n_jobs=2, progress=lambda *step: steps.append(step)
    )
    assert steps[-1] == (6, 6)
    together = pickle.loads(pickle.dumps(together))
    for name, strategy in strategies.items():
        alone = tf.walk_forward(MARKET, strategy, 100, 50, 0.001)
        assert together.returns[name].equals(alone.returns)
        assert together.summary.loc[name].equals(alone.summary)


def test_a_result_is_safe_from_later_edits():
    history = MARKET.to_numpy(copy=True)
    result = tf.walk_forward(history, tf.equal_weight, 100, 50)
    history[:] = 0
    assert (result.forecasts > 0).all(axis=None)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"history": (100 * (1 + RAGGED).cumprod())}, "look like prices"),
        ({"history": MARKET[::-1]}, "ascend"),
        ({"history": MARKET.replace(MARKET.iloc[3, 1], np.inf)}, "Infinite returns in B"),
        ({"history": tf.Scenarios(MARKET, kind="pnl")}, "P&L"),
        ({"history": MARKET.to_numpy(), "every": "MS"}, "needs dates"),
        ({"history": RAGGED, "strategy": {"D": 1}}, "holds D, outside the universe"),
        ({"history": RAGGED[["A", "D"]]}, "No asset has 100 returns"),
        ({"window": 250}, "none is left"),
        ({"window": None}, "needs min_history"),
        ({"min_history": 101}, "more than the window"),
        ({"every": None}, "when to trade"),
        ({"every": 0}, "at least 1"),
        ({"every": 0.05}, "drift=0.05"),
        ({"every": "fortnight"}, "pandas frequency"),
        ({"every": "ms"}, "pandas frequency"),
        ({"history": MARKET.to_numpy(), "strategy": lambda s, h: TEMPLATE}, "not known yet"),
        ({"drift": 5}, "5 points"),
        ({"cost": {"A": 0.001}}, "No cost for B, C, D"),
        ({"cost": -0.001}, "10 bp"),
        ({"on_failure": "hodl"}, "Did you mean 'hold'"),
        ({"forecasts": [0.95]}, "risk measures"),
        ({"forecast_on": "problem"}, "not weights"),
        ({"strategy": "cvar"}, "A strategy is"),
        ({"strategy": lambda s, h: None}, "returned None"),
        ({"strategy": lambda s, h: {"AA": 1}}, "On 2020-05-20: Unknown asset 'AA'"),
        ({"strategy": {"C": 60, "D": 40}}, "loses all its value"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*looks like percentages")
def test_bad_input_is_named(changes, message):
    arguments = {"history": MARKET, "strategy": tf.equal_weight, "window": 100, "every": 50}
    with pytest.raises(tf.InputError, match=message):
        tf.walk_forward(**arguments | changes)


def test_the_bar_of_several_strategies_moves_with_each_trade():
    steps, strategies = [], {"least": TEMPLATE, "equal": tf.equal_weight}
    tf.walk_forward(MARKET, strategies, 100, 50, progress=lambda *step: steps.append(step))
    assert steps == [(done, 6) for done in range(1, 7)]


@pytest.mark.parametrize("strategy", [TEMPLATE, least_cvar, {"least": TEMPLATE}])
def test_solver_options_reach_each_solve(strategy):
    with pytest.raises(tf.SolverFailure, match="time limit") as failure:
        tf.walk_forward(MARKET, strategy, 100, 50, time_limit=1e-9)
    assert "from cash" not in str(failure.value)
    with pytest.raises(tf.InputError, match="Did you mean 'tolerance'"):
        tf.walk_forward(MARKET, strategy, 100, 50, tolerence=1e-3)
    with pytest.raises(tf.InputError, match="n_jobs must be"):
        tf.walk_forward(MARKET, strategy, 100, 50, n_jobs=0)


def test_a_problem_that_trades_from_stale_holdings_is_doubted():
    equal = np.full(4, 0.25)
    mandate = TEMPLATE.with_holdings(equal).subject_to(tf.Turnover() <= 0.1)
    with pytest.warns(tf.TailfolioWarning, match="other holdings"):
        tf.walk_forward(MARKET, lambda s, h: mandate.on(s), 100, 100, holdings=equal)
    result = tf.walk_forward(
        MARKET, lambda s, h: mandate.on(s).with_holdings(h), 100, 100, holdings=equal
    )
    assert result.turnover.tolist() == pytest.approx([0.1, 0.1])


def test_percentages_are_doubted_as_weights_and_as_holdings():
    with pytest.warns(tf.TailfolioWarning, match="weights add up"):
        tf.walk_forward(MARKET / 100, {"A": 60, "B": 40}, 100, 100)
    with pytest.warns(tf.TailfolioWarning, match="holdings add up"):
        tf.walk_forward(MARKET, tf.equal_weight, 100, 100, holdings={"A": 60, "B": 40})


def test_a_strategy_that_takes_no_holdings_is_refused():
    with pytest.raises(tf.InputError, match=r"two arguments.*not \(scenarios\)"):
        tf.walk_forward(MARKET, lambda scenarios: TEMPLATE.on(scenarios), 100, 100)
