import pickle

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import tailfolio as tf
from tests.support import plain

pytestmark = pytest.mark.filterwarnings("ignore::tailfolio.TailfolioWarning")

MARKET = plain.four_assets()
HELD = np.array([0.1, 0.1, 0.3, 0.5])
TARGET = np.array([0.4, 0.3, 0.3, 0.0])
DAY = tf.Problem(MARKET).minimize(tf.CVaR(0.9) + tf.MarketImpact(0.02))
#: Each period has scenarios and forecasts of its own.
WINDOWS = [MARKET.iloc[50 * step : 50 * step + 150] for step in range(3)]
FORECASTS = np.random.default_rng(0).normal(0, 2e-3, (3, 4))


@pytest.mark.parametrize("route", ["auto", "conic"])
@pytest.mark.parametrize(("shares", "kind"), [(1.0, "returns"), (1e6, "pnl")])
def test_a_sale_follows_almgren_and_chriss(shares, kind, route):
    periods, impact, aversion = 8, 2e-3, 10.0
    stock = tf.Scenarios(MARKET[["B"]], kind=kind)
    day = tf.Problem(stock).minimize(aversion * tf.Variance() + tf.MarketImpact(impact, 2))
    day = day.subject_to(budget=tf.Weight() >= 0)
    result = tf.plan([day] * periods, {"B": shares}, final={}, route=route)
    urgency = np.arccosh(1 + aversion * MARKET["B"].var(ddof=0) / impact / 2)
    left = np.sinh(urgency * (periods - np.arange(1, periods + 1))) / np.sinh(urgency * periods)
    assert (result.weights["B"] / shares).tolist() == pytest.approx(left, abs=2e-6)
    assert result.trades["B"].sum() == pytest.approx(-shares)


#: A term, and its plain model as a function of (weights, trade, losses, probabilities).
RISKS = {
    "cvar": (tf.CVaR(0.9), lambda w, d, *risk: plain.cvar(0.9)(*risk)),
    "evar": (tf.EVaR(0.9), lambda w, d, *risk: plain.evar(0.9)(*risk)),
    "expectile": (tf.Expectile(0.9), lambda w, d, *risk: plain.expectile(0.9)(*risk)),
    "volatility": (tf.Volatility(), lambda w, d, *risk: plain.volatility(*risk)),
    "semideviation": (tf.SemiDeviation(), lambda w, d, *risk: plain.semideviation(*risk)),
    "drawdown": (tf.MaxDrawdown(), lambda w, d, *risk: plain.of_drawdowns(plain.worst)(*risk)),
    "robust": (
        tf.RobustCVaR(0.9, 0.001, 2) + tf.RobustCVaR(0.9, 0.001),
        lambda w, d, *risk: (2 * plain.cvar(0.9)(*risk)[0] + 0.01 * (cp.norm2(w) + cp.max(w)), []),
    ),
    "active": (0.01 * tf.Gross().relative_to(HELD), lambda w, *_: (0.01 * cp.norm1(w - HELD), [])),
    "max": (
        tf.Max(tf.WorstLoss(), 0.1 * tf.Turnover()),
        lambda w, d, losses, p: (cp.maximum(cp.max(losses), 0.1 * cp.norm1(d)), []),
    ),
}
#: A cost and limits on trading, and their plain model as a function of the trade.
TRADING = {
    "impact": (tf.MarketImpact(0.02), [], lambda d: (0.02 * cp.sum(cp.abs(d) ** 1.5), [])),
    "turnover": (
        tf.TradingCost(0.002),
        [tf.Turnover() <= 0.4],
        lambda d: (0.002 * cp.norm1(d), [cp.norm1(d) <= 0.4]),
    ),
    "bounds": (
        tf.TradingCost(0.001),
        [tf.TradeBounds(-0.2, 0.15)],
        lambda d: (0.001 * cp.norm1(d), [d >= -0.2, d <= 0.15]),
    ),
    "soft": (
        tf.MarketImpact(0.01, 2),
        [tf.TradeBounds(None, 0.05).soft(0.003), tf.MarketImpact(1) <= 0.2],
        lambda d: (
            0.01 * cp.sum_squares(d) + 0.003 * cp.sum(cp.pos(d - 0.05)),
            [cp.sum(cp.abs(d) ** 1.5) <= 0.2],
        ),
    ),
}


def plain_optimum(risk, trading, final, discount):
    path, total, limits = cp.Variable((3, 4), nonneg=True), 0, []
    for step, window in enumerate(WINDOWS):
        weights = path[step]
        trade = weights - (path[step - 1] if step else HELD)
        losses, chances = -window.to_numpy() @ weights, np.full(150, 1 / 150)
        value, own = RISKS[risk][1](weights, trade, losses, chances)
        cost, more = TRADING[trading][2](trade)
        total += discount**step * (FORECASTS[step] @ weights - value - cost)
        limits += [cp.sum(weights) == 1, *own, *more]
    limits += [] if final is None else [path[-1] == final]
    return plain.optimum(cp.Maximize(100 * total), limits) / 100


def periods_of(risk, trading):
    cost, limits, _ = TRADING[trading]
    return [
        tf.Problem(window).maximize(tf.Mean(forecast) - RISKS[risk][0] - cost).subject_to(limits)
        for window, forecast in zip(WINDOWS, FORECASTS, strict=True)
    ]


@pytest.mark.parametrize("trading", TRADING)
@pytest.mark.parametrize("risk", RISKS)
def test_the_optimum_is_plain_cvxpy_s(risk, trading):
    final = TARGET if (len(risk) + len(trading)) % 2 else None
    result = tf.plan(periods_of(risk, trading), HELD, final, discount=0.9)
    assert result.objective == pytest.approx(plain_optimum(risk, trading, final, 0.9), rel=3e-6)
    assert result.gap <= 1e-6
    assert "conic model" not in result.route


@pytest.mark.parametrize("route", ["simplex", "interior", "conic"])
@pytest.mark.parametrize("trading", ["turnover", "bounds"])
def test_each_route_takes_a_plan(route, trading):
    result = tf.plan(periods_of("cvar", trading), HELD, route=route)
    assert result.objective == pytest.approx(plain_optimum("cvar", trading, None, 1), rel=2e-6)


def test_a_wide_plan_with_bounds_on_its_trades_agrees_with_the_conic_route():
    returns = np.random.default_rng(1).standard_t(5, (300, 40)) * 0.01
    day = tf.Problem(returns).minimize(tf.CVaR(0.9) + tf.MarketImpact(0.002))
    periods, held = [day.subject_to(tf.TradeBounds(-0.04, 0.01))] * 3, np.repeat([0.1, 0], [10, 30])
    ours, conic = (tf.plan(periods, held, route=route) for route in ("interior", "conic"))
    assert ours.objective == pytest.approx(conic.objective, rel=2e-6)


def test_a_plan_of_one_period_is_solve():
    problem = DAY.subject_to(tf.Bounds(0, 0.45), tf.Turnover() <= 0.5, tf.TradeBounds(None, 0.2))
    result, allocation = tf.plan([problem], HELD), tf.solve(problem.with_holdings(HELD))
    assert result.objective == pytest.approx(allocation.objective, rel=1e-12)
    assert result.route == allocation.route
    pd.testing.assert_series_equal(result.weights.loc[0], allocation.weights, check_names=False)
    pd.testing.assert_frame_equal(result.constraints.loc[0], allocation.constraints)


@pytest.mark.parametrize(
    ("row", "rule", "limit"),
    [
        ("own", lambda limit: tf.Turnover() <= limit, 0.1),
        ("own", lambda limit: tf.CVaR(0.9) <= limit, 0.0089),
        ("own[A]", lambda limit: tf.Bounds(0, {"A": limit}), 0.3),
        ("own[D]", lambda limit: tf.TradeBounds({"D": limit}), -0.03),
    ],
)
def test_a_shadow_price_is_the_slope_of_the_whole_objective(row, rule, limit):
    def planned(limit):
        periods = [DAY, DAY.subject_to(own=rule(limit)), DAY]
        return tf.plan(periods, HELD, TARGET, discount=0.8, tolerance=1e-8)

    step = 1e-4 * abs(limit)
    slope = (planned(limit + step).objective - planned(limit - step).objective) / (2 * step)
    assert abs(slope) > 1e-4
    assert planned(limit).constraints["shadow_price"][1, row] == pytest.approx(slope, rel=0.01)


def test_the_price_of_a_final_weight_is_its_last_trade_s_cost():
    day = tf.Problem(MARKET).without("budget").minimize(tf.MarketImpact(0.01, 2))
    prices = tf.plan([day] * 4, {"A": 1}, final={}).constraints["shadow_price"][3]
    assert prices["final[A]"] == pytest.approx(-2 * 0.01 / 4, rel=1e-4)
    assert prices["bounds[A]"] == 0


def test_no_trade_is_exactly_none():
    day = tf.Problem(MARKET).minimize(tf.Volatility() + tf.TradingCost(0.003))
    trades = tf.plan([day] * 3, HELD).trades
    assert trades.loc[0].any()
    assert not trades.loc[1:].any(axis=None)


def test_periods_have_labels_and_assets_are_matched_by_name():
    dates = pd.bdate_range("2024-03-04", periods=2)
    reordered = DAY.on(MARKET[list("DCBA")]).with_holdings({"A": 1})
    result = tf.plan(dict(zip(dates, [DAY, reordered], strict=True)), HELD)
    assert result.weights.index.tolist() == dates.tolist()
    assert result.weights.to_numpy() == pytest.approx(tf.plan([DAY] * 2, HELD).weights.to_numpy())
    assert result.terms.to_numpy().sum() == pytest.approx(result.objective)
    assert result.evaluate(tf.Turnover()).tolist() == pytest.approx(result.trades.abs().sum(axis=1))
    assert "2024-03-05" in repr(pickle.loads(pickle.dumps(result)))


def test_a_final_that_breaks_a_limit_is_named_with_its_period():
    with pytest.raises(tf.InfeasibleError, match="raise the cap on each asset") as caught:
        tf.plan([DAY.subject_to(tf.Bounds(0, 0.35))] * 3, HELD, TARGET)
    assert caught.value.conflict == ["bounds in period 2", "final in period 2"]
    assert caught.value.remedies["bounds in period 2"] == pytest.approx(0.4)


@pytest.mark.parametrize(
    ("rule", "remedy"),
    [(tf.Turnover() <= 0.3, 0.4), (tf.TradeBounds(-0.15, None), -0.2)],
)
def test_a_final_that_is_out_of_reach_names_each_limit_on_the_way(rule, remedy):
    with pytest.raises(tf.InfeasibleError) as caught:
        tf.plan([DAY.subject_to(pace=rule)] * 3, HELD, TARGET)
    paces = [f"pace in period {step}" for step in range(3)]
    assert set(caught.value.conflict) >= {*paces, "final in period 2"}
    assert [caught.value.remedies[name] for name in paces] == pytest.approx([remedy] * 3)


def test_a_limit_on_risk_that_cannot_hold_gets_its_least_value():
    with pytest.raises(tf.InfeasibleError) as caught:
        tf.plan([DAY, DAY.subject_to(tail=tf.CVaR(0.95) <= 0.005), DAY], HELD)
    assert caught.value.remedies["tail in period 1"] == pytest.approx(0.010213, rel=1e-4)


def test_an_endless_gain_is_named_with_its_period():
    greedy = tf.Problem(MARKET).maximize(tf.Mean())
    with pytest.raises(tf.UnboundedError, match="In period 1: "):
        tf.plan([greedy, greedy.without("bounds"), greedy], HELD)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"problems": DAY}, r"\[problem\] \* 5"),
        ({"problems": []}, "number of periods must be at least 1"),
        ({"problems": [DAY] * 101}, "at most 100 periods"),
        ({"problems": [DAY, "DAY"]}, "period 1: Expected a Problem"),
        ({"problems": [DAY, tf.Problem(MARKET)]}, "period 1: .* no objective"),
        ({"problems": [DAY, DAY.maximize(tf.Mean())]}, "period 1: .* to maximize"),
        ({"problems": [DAY.maximize(tf.Mean() / tf.CVaR(0.9))]}, "period 0: A plan adds up"),
        ({"problems": [DAY.risk_parity(tf.CVaR(0.9))]}, "period 0: A plan adds up"),
        ({"problems": [DAY, DAY.subject_to(few=tf.MaxAssets(2))]}, "period 1: .* cannot take few"),
        ({"problems": [DAY, DAY.on(MARKET[["A", "B", "C"]])]}, "period 1: .* D"),
        ({"holdings": None}, "needs holdings"),
        ({"final": {"E": 1}}, "final weights"),
        ({"discount": 0}, "positive"),
        ({"discount": 5}, "at most 1"),
        ({"n_jobs": 2}, "Unknown keyword 'n_jobs'. Choose from: route, solver, tol"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(tf.InputError, match=message):
        tf.plan(**{"problems": [DAY] * 2, "holdings": HELD} | changes)


def test_a_plan_is_drawn_and_reported(tmp_path):
    pytest.importorskip("plotly")
    result = tf.plan([DAY.subject_to(pace=tf.Turnover() <= 0.4)] * 3, HELD, TARGET)
    drawn = {trace.name: list(trace.y) for trace in tf.plot(result).data}
    assert drawn["D"] == pytest.approx([0.5, *result.weights["D"]], abs=1e-5)
    assert "turnover (pace) in period 1" in tf.report(result, tmp_path / "plan.html").read_text()


def test_overlays_and_references_keep_their_meaning_in_each_period():
    scenarios = tf.Scenarios(MARKET[list("ABC")], references=MARKET[["D"]])
    surplus = tf.CVaR(0.9).relative_to(returns="D", scale=0.5)
    day = tf.Problem(scenarios, overlays=["C"]).minimize(surplus + tf.MarketImpact(0.02))
    day = day.subject_to(tf.Bounds({"C": -1}))
    reordered = day.on(tf.Scenarios(MARKET[list("CBA")], references=MARKET[["D"]]))
    path, total, held = cp.Variable((2, 3)), 0, np.array([0.5, 0.5, 0.4])
    for weights, before in [(path[0], held), (path[1], path[0])]:
        losses = 0.5 * MARKET["D"].to_numpy() - scenarios.values @ weights
        total += plain.cvar(0.9)(losses, scenarios.probabilities)[0]
        total += 0.02 * cp.sum(cp.abs(weights - before) ** 1.5)
    limits = [path[:, :2] >= 0, path[:, 2] >= -1, cp.sum(path[:, :2], axis=1) == 1]
    expected = plain.optimum(cp.Minimize(total), limits)
    assert tf.plan([day, reordered], held).objective == pytest.approx(expected, rel=2e-6)
