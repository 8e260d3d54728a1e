"""Flags on top of a problem file keep what they do not replace."""

from pathlib import Path

import pytest

import tailfolio as tf

BENCHMARK = {"A": 0.5, "C": 0.5}


def write(objective):
    Path("m.toml").write_text(
        f"""format = 1
        data.file = "prices.csv"
        objective.{objective}
        limits.tech = "Weight('B') >= 0.2"
        vectors.bench = {{ A = 0.5, C = 0.5 }}
        scenarios.recent = {{ last = 100 }}
        scenarios.index = {{ assets = ["A"] }}
        """
    )


def best(returns, sense, term):
    problem = tf.Problem(returns).subject_to(tf.Weight("B") >= 0.2)
    return pytest.approx(tf.solve(getattr(problem, sense)(term)).objective, rel=1e-5)


@pytest.mark.parametrize(
    ("stated", "expected"),
    [
        ("CVaR(0.9).relative_to(bench)", lambda risk, _: risk.relative_to(BENCHMARK)),
        ("TrackingError(bench)", lambda risk, _: risk.relative_to(BENCHMARK)),
        ("CVaR(0.9).on(recent)", lambda risk, returns: risk.on(returns.tail(100))),
        (
            "2 * CVaR(0.9).on(recent).relative_to(returns=index)",
            lambda risk, returns: 2 * risk.on(returns.tail(100)).relative_to(returns=returns["A"]),
        ),
    ],
)
def test_another_measure_keeps_the_benchmark_and_the_scenarios(run, returns, stated, expected):
    write(f'minimize = "{stated}"')
    answer = run("optimize m.toml --measure cvar:0.8 --json").json
    assert answer["objective"] == best(returns, "minimize", expected(tf.CVaR(0.8), returns))


def test_a_whole_new_objective_says_what_it_drops(run, returns):
    write('minimize = "CVaR(0.9).relative_to(bench)"')
    result = run("optimize m.toml --measure cvar:0.8 --objective min-risk --json")
    assert result.json["objective"] == best(returns, "minimize", tf.CVaR(0.8))
    assert "replace the file's whole objective" in " ".join(result.err.split())


def test_forecasts_keep_the_benchmark_and_leave_a_pinned_mean(run, returns):
    write('maximize = "Mean().relative_to(bench) + Mean().on(recent)"')
    answer = run("optimize m.toml --expected A=0.01,B=0.02,C=0.03,D=0 --json").json
    active = tf.Mean([0.01, 0.02, 0.03, 0]).relative_to(BENCHMARK)
    term = active + tf.Mean().on(returns.tail(100))
    assert answer["objective"] == best(returns, "maximize", term)


@pytest.mark.parametrize(("flags", "days"), [("", 20), ("--last 50", 50)])
def test_another_window_is_compounded_as_the_files_own_is(run, prices, flags, days):
    Path("m.toml").write_text(
        """format = 1
        data = { file = "prices.csv", last = 20, compound = true }
        objective.maximize = "Mean()"
        """
    )
    gains = prices.iloc[-1] / prices.iloc[-1 - days] - 1
    assert run(f"optimize m.toml {flags} --json").json["objective"] == pytest.approx(gains.max())


def test_trade_bounds_as_a_limit(run, returns):
    line = 'optimize prices.csv --holdings equal --limit "TradeBounds(-0.02, 0.02)" --json'
    trades = [abs(weight - 0.25) for weight in run(line).json["weights"].values()]
    assert max(trades) == pytest.approx(0.02)
