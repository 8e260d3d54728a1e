"""Numbers that belong to rows never meet other rows."""

import numpy as np
import pandas as pd
import pytest

import tailfolio as tf

DATED = tf.sample_market().returns.iloc[-300:, :3]
NUMBERED = DATED.reset_index(drop=True)
INDEX = DATED.columns[0]
OTHER_ROWS = {
    "bootstrap": lambda table: tf.bootstrap(table, 300, seed=1),
    "fewer draws": lambda table: tf.bootstrap(table, 200, seed=1),
    "blocks": lambda table: tf.bootstrap(table, 300, horizon=2, block=5, seed=1),
    "copula": lambda table: tf.copula_simulation(table, 300, seed=1, copula="gaussian"),
    "filtered": lambda table: tf.filtered_simulation(table, 300, seed=1),
    "stress": lambda table: tf.add_scenarios(table, {INDEX: -0.1}, 0.01, others=0),
    "compounded": lambda table: tf.Scenarios(table).compound(),
    "shuffled": lambda table: table.sample(frac=1, random_state=1).reset_index(drop=True),
}


def tracking(table, returns):
    """The index can be held, so the least risk against it is zero."""
    return tf.Problem(table).minimize(tf.CVaR(0.95).relative_to(returns=returns))


@pytest.mark.parametrize("move", OTHER_ROWS)
def test_a_benchmarks_returns_are_refused_on_other_rows(move):
    for table in (DATED, NUMBERED):
        other = OTHER_ROWS[move](table)
        for returns in (table[INDEX], table[INDEX].to_dict(), table[INDEX].to_numpy()):
            floor = tf.Mean().relative_to(returns=returns) >= -1
            limited = tf.Problem(table).minimize(tf.Volatility()).subject_to(floor)
            for problem in (tracking(table, returns), limited):
                with pytest.raises(tf.InputError, match="benchmark's returns"):
                    tf.solve(problem.on(other))


def test_the_returns_of_one_draw_are_refused_on_another():
    first, second = (tf.bootstrap(NUMBERED.assign(cash=0.0), 300, seed=seed) for seed in (1, 2))
    with pytest.raises(tf.InputError, match="other rows"):
        tracking(first, first.returns[INDEX]).on(second)


def test_a_plain_array_is_refused_on_the_next_window():
    problem = tracking(DATED[:100], DATED[INDEX].to_numpy()[:100])
    with pytest.raises(tf.InputError, match="other rows"):
        problem.on(DATED[100:200])
    with pytest.raises(tf.InputError, match="other rows"):
        tf.walk_forward(DATED, problem, 100, every=100)


@pytest.mark.parametrize("table", [DATED, NUMBERED], ids=["dated", "numbered"])
def test_the_same_rows_keep_their_benchmark(table):
    problem = tracking(table, table[INDEX])
    shocked = table * [1, 2, 2]
    for same in (table[50:200], table[::-1], tf.time_decay(table, 100), shocked):
        assert tf.solve(problem.on(same)).objective == pytest.approx(0, abs=1e-9)
    by_position = tracking(table, table[INDEX].to_numpy()).on(shocked)
    assert tf.solve(by_position).objective == pytest.approx(0, abs=1e-9)
    walk = tf.walk_forward(table, problem, 100, every=100)
    assert walk.weights[INDEX].tolist() == pytest.approx([1, 1])


def test_stability_draws_the_benchmark_with_its_rows():
    # The mean of the index less its own is zero only if both are drawn together.
    level = tf.Mean().relative_to(returns=NUMBERED[INDEX]) == 0
    problem = tracking(NUMBERED, NUMBERED[INDEX]).subject_to(level)
    draws = tf.stability(problem, draws=3, seed=1).draws
    assert draws["objective"].tolist() == pytest.approx([0, 0, 0], abs=1e-9)


@pytest.mark.parametrize(
    "use",
    [
        lambda drawn, series: tracking(drawn, series),
        lambda drawn, series: tf.attribute(
            drawn, [1, 0, 0], tf.CVaR(0.9).relative_to(returns=series).on(drawn)
        ),
        lambda drawn, series: tf.Scenarios(drawn.returns, series.abs() / series.abs().sum()),
        lambda drawn, series: tf.View.probability(series < 0).value(drawn),
    ],
    ids=["benchmark", "pinned", "probabilities", "event"],
)
def test_a_series_of_the_history_is_not_taken_for_one_of_the_draws(use, recwarn):
    drawn = tf.bootstrap(NUMBERED, 300, seed=1)
    use(drawn, drawn.returns[INDEX])
    assert not recwarn
    with pytest.warns(tf.TailfolioWarning, match="were drawn"):
        use(drawn, NUMBERED[INDEX])
    with pytest.raises(tf.InputError, match="were drawn"):
        use(tf.bootstrap(NUMBERED, 200, seed=1), NUMBERED[INDEX])
    with pytest.raises(tf.InputError, match="were drawn"):
        use(drawn, DATED[INDEX])


def test_a_compounded_scenario_takes_a_compounded_benchmark():
    crisis, total = tf.Scenarios(DATED).compound(), np.prod(1 + DATED[INDEX]) - 1
    for returns in ([total], crisis.returns[INDEX], pd.Series([total], DATED.index[-1:])):
        term = tf.Mean().on(crisis).relative_to(returns=returns)
        assert tf.evaluate(tf.Problem(DATED), {INDEX: 1}).evaluate(term) == pytest.approx(0)
