"""One answer for a number of any type, and for a mapping as a dict or a Series in any order.

Each case is a call that passes its numbers through `n` and its mappings through `m`.
"""

import inspect

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailfolio as tf
from tailfolio.problems.files.vocabulary import constructors

RANDOM = np.random.default_rng(12)
TABLE = pd.DataFrame(RANDOM.standard_t(5, (160, 3)) / 128 + 1 / 1024, columns=list("ABC"))
LOSSES = -TABLE["A"]
HELD = {"A": 0.25, "B": 0.25, "C": 0.5}
WHOLE = {"A": 2, "C": -1}
RATES = {"A": 0, "B": 1, "C": 0.25}
CHANCES = dict(enumerate([1 / 128] * 96 + [1 / 256] * 64))
BASE = tf.Problem(TABLE, HELD).minimize(tf.CVaR(0.875))
PRICES, SHARES = {"A": 10, "B": 25, "C": 7}, {"A": 30, "B": 4}

MODEL = tf.FactorModel(pd.DataFrame({"market": RATES}), [[2**-14]], [2**-15] * 3)


def value(term):
    return tf.evaluate(BASE, [0.875, 0.5, -0.375]).evaluate(term)


def best(*rules, problem=BASE):
    return tf.solve(problem.subject_to(*rules)).weights


def walk(strategy, **options):
    return tf.walk_forward(TABLE, strategy, **options).returns


def factors(m):
    chances = m({"up": 0.75, "down": 0.25})
    outcomes = {"A": m({"up": 0, "down": 1}), "B": m({"up": -1, "down": 0.5})}
    return tf.DiscreteFactors(losses=outcomes, probabilities=chances)


TERMS = {
    **{
        name: lambda n, m, name=name: getattr(tf, name)(n(0.875))
        for name in ("CVaR", "EVaR", "VaR", "CDaR", "EDaR", "Expectile")
    },
    "Entropic": lambda n, m: tf.Entropic(n(3)),
    "LowerPartialMoment": lambda n, m: tf.LowerPartialMoment(n(3), n(0.125)),
    "QuantileShortfall": lambda n, m: tf.QuantileShortfall(n(0.875), n(0.25)),
    "RangeVaR": lambda n, m: tf.RangeVaR(n(0.75), n(0.875)),
    "RangeVaR.discrete": lambda n, m: tf.RangeVaR.discrete([n(0.75), n(0.875)]),
    "Spectral.exponential": lambda n, m: tf.Spectral.exponential(n(3)),
    "Spectral.power": lambda n, m: tf.Spectral.power(n(3)),
    "Spectral.tail_power": lambda n, m: tf.Spectral.tail_power(n(1)),
    "Spectral.mixture": lambda n, m: tf.Spectral.mixture(m({0: 0.25, 0.875: 0.75})),
    "Shortfall": lambda n, m: tf.Shortfall(np.exp, n(3)),
    "Shortfall.power": lambda n, m: tf.Shortfall.power(n(3), n(1)),
    "Shortfall.exponential": lambda n, m: tf.Shortfall.exponential(n(3), n(2)),
    "Shortfall.one_sided_exponential": lambda n, m: tf.Shortfall.one_sided_exponential(n(3), n(2)),
    "Shortfall.piecewise_linear": lambda n, m: tf.Shortfall.piecewise_linear(
        [n(1), n(3)], [n(0), n(1)], n(2)
    ),
    "RobustCVaR": lambda n, m: tf.RobustCVaR(n(0.875), n(1), n(2)),
    "Mean": lambda n, m: tf.Mean(m(RATES)).relative_to(m(WHOLE)),
    "Weight": lambda n, m: n(3) * tf.Weight("A").relative_to(m(WHOLE)) / n(7) - n(1),
    "Exposure": lambda n, m: tf.Exposure(m(WHOLE)),
    **{
        name: lambda n, m, name=name: getattr(tf, name)().relative_to(m(WHOLE))
        for name in ("Gross", "Long", "Short")
    },
    "FactorExposure": lambda n, m: tf.FactorExposure(MODEL, "market").relative_to(m(WHOLE)),
    "ActiveShare": lambda n, m: tf.ActiveShare(m(WHOLE)),
    "Max": lambda n, m: tf.Max(tf.Exposure(m(WHOLE)), n(3)),
    "Min": lambda n, m: tf.Min(tf.Exposure(m(WHOLE)), n(3)),
    "TrackingError": lambda n, m: tf.TrackingError(m(WHOLE)),
    "TradingCost": lambda n, m: tf.TradingCost(n(1)) + tf.TradingCost(m(RATES)),
    "MarketImpact": lambda n, m: tf.MarketImpact(n(1), n(3)) + tf.MarketImpact(m(RATES), n(1)),
    "TicketCost": lambda n, m: tf.TicketCost(n(1)) + tf.TicketCost(m(RATES)),
    "HoldingCost": lambda n, m: tf.HoldingCost(m(RATES), n(1)),
    "relative_to": lambda n, m: tf.CVaR(0.875).relative_to(returns=m(LOSSES.to_dict()), scale=n(3)),
    "on": lambda n, m: tf.WorstLoss().on(m({"A": 0, "B": -0.25, "C": -1})),
}
RULES = {
    "Bounds": lambda n, m: tf.Bounds(n(0), m({"A": 0.125, "B": 1}), others=(n(0), n(1))),
    "Bounds of floors": lambda n, m: tf.Bounds(m({"A": 0.75}), None, others=(n(-1), None)),
    "Bounds relative": lambda n, m: tf.Bounds(n(-1), n(1)).relative_to(m(WHOLE)).soft(n(1)),
    "TradeBounds": lambda n, m: tf.TradeBounds(m({"A": 0.25, "B": 0}), n(1), others=(n(-1), None)),
    "Fixed": lambda n, m: tf.Fixed(m({"A": 0.25, "B": 0})),
    "MaxAssets": lambda n, m: tf.MaxAssets(n(2)),
    "MinAssets": lambda n, m: tf.MinAssets(n(3), n(0.25)),
    "Concentration": lambda n, m: tf.Concentration(n(0.25), n(1), n(0.5), m({"A": 1, "B": 2})),
    "MinPosition": lambda n, m: tf.MinPosition(n(1)),
    "between": lambda n, m: tf.Exposure({"A": 8}).between(n(0), n(1)).soft(n(1)),
    "comparisons": lambda n, m: [n(1) >= 8 * tf.Weight("A"), 2 * tf.Weight("B") == n(1)],
}
CALLS = {
    **{name: lambda n, m, term=term: value(term(n, m)) for name, term in TERMS.items()},
    **{name: lambda n, m, rule=rule: best(rule(n, m)) for name, rule in RULES.items()},
    "FactorEVaR": lambda n, m: tf.FactorEVaR(factors(m), n(0.5)).value(m({"A": 1, "B": 0.5})),
    "Problem": lambda n, m: best(
        tf.Turnover() <= 1, problem=BASE.with_holdings(m(WHOLE)).subject_to(tf.Bounds(-2, 2))
    ),
    "MaxTrades": lambda n, m: best(tf.MaxTrades(n(2)), problem=BASE.with_holdings({"A": 1})),
    "MinTrade": lambda n, m: best(tf.MinTrade(n(0.5)), problem=BASE.with_holdings({"A": 1})),
    "with_cash": lambda n, m: best(problem=BASE.with_cash(n(0), n(0.25))),
    "risk_parity": lambda n, m: best(problem=BASE.risk_parity(tf.Volatility(), m(PRICES))),
    "Scenarios": lambda n, m: tf.Scenarios(TABLE, m(CHANCES)).window(n(3), n(120), n(50))._means,
    "value": lambda n, m: tf.CVaR(0.5).value(losses=LOSSES, probabilities=m(CHANCES)),
    "Mixture": lambda n, m: tf.Mixture([stats.norm(), stats.t(4)], [n(0.25), n(0.75)]).rvs(n(3), 1),
    "solve": lambda n, m: tf.solve(BASE, time_limit=n(100), tolerance=n(2**-20)).weights,
    "evaluate": lambda n, m: tf.evaluate(BASE, m(WHOLE)).objective,
    "attribute": lambda n, m: tf.attribute(TABLE, m(WHOLE), tf.CVaR(0.875)).table,
    "standard_errors": lambda n, m: tf.attribute(TABLE, HELD, tf.CVaR(0.875)).standard_errors(
        n(5), n(1), groups=m({"A": "x", "C": "x"}), block=n(3)
    ),
    "explain_change": lambda n, m: tf.explain_change(
        tf.CVaR(0.875), (TABLE[:80], m(WHOLE)), (TABLE, m(HELD))
    ).table,
    "influential_scenarios": lambda n, m: tf.influential_scenarios(
        TABLE, m(WHOLE), tf.CVaR(0.875), n(3)
    ).select_dtypes("number"),
    "bootstrap": lambda n, m: tf.bootstrap(TABLE, n(20), n(7), n(1), block=n(3)).values,
    "copula_simulation": lambda n, m: tf.copula_simulation(
        TABLE, n(20), n(2), n(1), degrees_of_freedom=n(5)
    ).values,
    "filtered_simulation": lambda n, m: tf.filtered_simulation(
        TABLE[["A"]], n(9), n(2), n(1)
    ).values,
    "time_decay": lambda n, m: tf.time_decay(TABLE, n(30)).probabilities,
    "add_scenarios": lambda n, m: tf.add_scenarios(
        TABLE, {"x": m({"A": -0.25}), "y": m({"B": -1})}, m({"x": 0.125, "y": 0.25}), others=n(0)
    )._means,
    "reweight": lambda n, m: tf.reweight(
        TABLE, [tf.View.mean(m(WHOLE)) == n(0), tf.View.cvar("B", n(0.875)).between(n(0), n(1))]
    ).probabilities,
    "FactorModel": lambda n, m: tf.FactorModel(MODEL.loadings, [[n(0.125)]], m(RATES)).simulate(
        n(9), n(1), mean=m(HELD), degrees_of_freedom=n(7)
    ).values,
    "fit_factors": lambda n, m: tf.fit_factors(TABLE, n(1)).matrix,
    "black_litterman": lambda n, m: tf.black_litterman(
        MODEL, m(HELD), {"x": tf.View.mean(m(WHOLE)) == n(0)}, n(3), n(0.125), m({"x": 0.25})
    ).mean,
    "fit_tail": lambda n, m: tf.fit_tail(LOSSES, exceedances=n(40)).cvar(n(0.875)),
    "fit_tail above": lambda n, m: tf.fit_tail(LOSSES, threshold=n(0)).var(n(0.875)),
    "estimate": lambda n, m: tf.estimate(
        tf.CVaR(0.875), LOSSES, probabilities=m(CHANCES), seed=n(1)
    ).sensitivity(n(1)),
    "contamination_experiment": lambda n, m: tf.contamination_experiment(
        tf.VaR(0.875), LOSSES, share=n(0.125), size=n(64), draws=n(20), seed=n(1)
    ).table.select_dtypes("number"),
    "rolling_forecasts": lambda n, m: tf.rolling_forecasts(
        LOSSES, n(0.875), n(120), seed=n(1)
    ).forecasts,
    "backtest_var": lambda n, m: tf.backtest_var(
        LOSSES * 128, n(1), n(0.875), horizon=n(1), significance=n(0.125)
    ).kupiec.p_value,
    "backtest_cvar": lambda n, m: tf.backtest_cvar(
        LOSSES * 128, n(2), n(0.875), var=n(1), horizon=n(1)
    ).loss_size.statistic,
    "backtest_distribution": lambda n, m: tf.backtest_distribution(
        pit=stats.norm.cdf(LOSSES * 100), bins=n(5), lags=n(3), seed=n(1)
    ).uniformity.statistic,
    "compare_forecasts": lambda n, m: tf.compare_forecasts(
        LOSSES * 128, {"low": n(1), "high": n(2)}, tf.VaR(0.875), lags=n(3)
    ).scores,
    "market_quantile_shortfall": lambda n, m: tf.market_quantile_shortfall(
        LOSSES, -TABLE["B"], quantile=n(0.25), cut=n(0), probabilities=m(CHANCES)
    ).value,
    **{
        name: lambda n, m, name=name: getattr(tf, name)([n(1), n(3)], LOSSES, None, m(CHANCES))
        for name in ("levy_distance", "wasserstein_distance")
    },
    "frontier": lambda n, m: tf.frontier(BASE, n(3), n_jobs=n(1)).weights,
    "sweep": lambda n, m: tf.sweep(BASE, {"bounds": [n(1), (n(-1), n(1))]}).weights,
    "stability": lambda n, m: tf.stability(BASE, n(2), n(3), n(1), confidence=n(0.5)).table,
    "in_currency": lambda n, m: tf.in_currency(m(PRICES), "KWD", m({"KWD": 3}), "USD"),
    "weights_from_shares": lambda n, m: tf.weights_from_shares(m(SHARES), m(PRICES), n(33)),
    "trade_list": lambda n, m: tf.trade_list(
        m(HELD), m(PRICES), m(SHARES), n(101), m({"A": 1, "B": 2, "C": 3}), n(0),
        deposit=n(50), min_trade=n(3), min_cash=n(7),
    ).shares,
    "plan": lambda n, m: tf.plan(
        [BASE.subject_to(tf.Turnover() <= 1)] * 2, m(HELD), m({"B": 0.5, "C": 0.5}), n(0.5)
    ).weights,
    "walk_forward": lambda n, m: walk(
        m(HELD), window=n(100), every=n(20), cost=n(0), holdings=m({"A": 1}),
        min_history=n(50), periods_per_year=n(12), lag=n(2), impact=m(RATES), borrow=n(0),
        cash_rate=n(2**-10),
    ),
    "PortfolioEstimator": lambda n, m: tf.PortfolioEstimator(
        min_weight=n(0), max_weight=m({"A": 0.125, "B": 1}), risk_aversion=n(3)
    ).fit(TABLE).weights_,
}  # fmt: skip


def typed(whole, fraction):
    """Numbers as these types, where that keeps their value exactly."""

    def number(given):
        if float(given).is_integer() and (given >= 0 or whole is not np.uint8):
            return whole(given)
        return fraction(given) if float(fraction(given)) == given else given

    return number


def shuffled(given):
    keys = list(given)
    return pd.Series(given).loc[[keys[at] for at in RANDOM.permutation(len(keys))]]


FORMS = {
    "floats, a Series": (typed(float, float), shuffled),
    "NumPy's": (typed(np.int64, np.float64), lambda given: dict(shuffled(given).items())),
    "narrow": (typed(np.uint8, np.float32), lambda given: pd.Series(given)[::-1]),
    "single": (typed(np.float32, np.float32), lambda given: dict(reversed(given.items()))),
}


def answer(name, number, mapping):
    result = CALLS[name](number, mapping)
    if isinstance(result, pd.Series | pd.DataFrame):
        result = result.sort_index()
    return np.asarray(result, dtype=float)


@pytest.mark.filterwarnings("ignore::tailfolio.TailfolioWarning")
@pytest.mark.parametrize("name", CALLS)
def test_every_form_gives_one_answer(name):
    plain = answer(name, typed(int, float), dict)
    for form, converters in FORMS.items():
        np.testing.assert_allclose(answer(name, *converters), plain, 1e-12, 1e-14, err_msg=form)


def test_every_term_and_function_with_a_number_or_a_mapping_has_a_case():
    functions = {name: getattr(tf, name) for name in tf.__all__ if name.islower()}
    takes_none = {
        *("Custom", "Spectral", "WholeUnits", "EuclideanNorm", "LargestPosition"),
        *("equal_weight", "load_problem", "save_problem", "plot", "report", "backtest"),
        *(
            "what_if",
            "limit_costs",
            "inverse_volatility",
            "hierarchical_parity",
            "shrunk_covariance",
        ),
    }
    for name, function in (constructors() | functions).items():
        if inspect.signature(function).parameters and not name.startswith("read_"):
            assert name in CALLS or name in takes_none


@pytest.mark.parametrize("name", [*TERMS, *RULES])
def test_a_later_edit_of_a_mapping_changes_no_term(name):
    build, given = (TERMS | RULES)[name], []

    def kept(mapping):
        given.append(pd.Series(mapping, dtype=float))
        return given[-1]

    item, figure = build(float, kept), value if name in TERMS else best
    for series in given:
        series.iloc[:] = 0.5
    np.testing.assert_allclose(figure(item), figure(build(float, dict)), atol=1e-12)


def test_a_later_edit_of_a_table_changes_no_problem():
    """Before version 3, pandas does not copy on write."""
    table, stress, held = TABLE.copy(), TABLE[:5].copy(), pd.Series(HELD)
    column, chances = LOSSES.copy(), pd.Series(CHANCES)
    objective = tf.CVaR(0.875) + tf.Mean().on(stress) + tf.Turnover() / 128
    problem = tf.Problem(tf.Scenarios(table, chances), held).minimize(objective)
    single = tf.Scenarios(column)
    before = tf.evaluate(problem, [1, 0, 0]).objective
    for edited in (table, stress, held, column, chances):
        edited.iloc[:] = 0.25
    assert tf.evaluate(problem, [1, 0, 0]).objective == before
    assert (problem.scenarios.values == TABLE.to_numpy()).all()
    assert (single.values[:, 0] == LOSSES).all()


def test_an_array_and_the_frame_of_other_scenarios_are_not_copied():
    values = TABLE.to_numpy(copy=True)
    scenarios = tf.Scenarios(values)
    assert np.shares_memory(scenarios.values, values)
    assert np.shares_memory(tf.Scenarios(scenarios.returns).values, values)
