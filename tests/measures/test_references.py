"""Measures in excess of a named reference."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import tailfolio as tf

SCALE = 0.8
SURPLUS = tf.CVaR(0.9).relative_to(returns="debt", scale=SCALE)
WEIGHTS = pd.Series({"A": 0.3, "B": 0.6, "C": 0.1})


@pytest.fixture(scope="module")
def frame():
    table = tf.sample_market().returns[["US equity", "Treasuries", "Gold"]].tail(200)
    table = table.set_axis(list("ABC"), axis=1)
    noise = np.random.default_rng(0).normal(0, 0.001, 200)
    return table.assign(debt=1.2 * table["B"] + 0.1 * table["A"] + noise)


@pytest.fixture(scope="module")
def fund(frame):
    return tf.Scenarios(frame, references="debt")


def test_the_least_surplus_risk_is_that_of_a_plain_model(frame, fund):
    w, level = cp.Variable(3, nonneg=True), cp.Variable()
    surplus = frame[list("ABC")].to_numpy() @ w - SCALE * frame["debt"].to_numpy()
    risk = level + cp.sum(cp.pos(-surplus - level)) / 20
    least = cp.Problem(cp.Minimize(risk), [cp.sum(w) == 1]).solve(cp.CLARABEL)
    best = tf.solve(tf.Problem(fund).minimize(SURPLUS))
    assert best.objective == pytest.approx(least, rel=1e-5)
    assert best.attribution().contributions.sum() == pytest.approx(best.objective)
    assert str(SURPLUS) == "CVaR(0.9).relative_to(0.8 * debt)"


def test_the_reference_is_a_row_of_the_attribution(frame, fund):
    held = pd.concat([WEIGHTS, pd.Series({"debt": -SCALE})])
    worst = (frame @ held).nsmallest(20).index
    table = tf.attribute(fund, WEIGHTS, SURPLUS).table
    np.testing.assert_allclose(table["weight"], held)
    assert table.index.tolist() == ["A", "B", "C", "debt"]
    np.testing.assert_allclose(table["contribution"], -held * frame.loc[worst].mean())
    assert table.at["debt", "standalone"] == pytest.approx(
        SCALE * frame["debt"].nlargest(20).mean()
    )


def test_a_ratio_passes_the_scale_to_its_parts(frame, fund):
    surplus = frame[list("ABC")] @ WEIGHTS - SCALE * frame["debt"]
    book = tf.evaluate(tf.Problem(fund), WEIGHTS)
    for returns in ("debt", frame["debt"]):
        ratio = (tf.Mean() / tf.Volatility()).relative_to(returns=returns, scale=SCALE)
        assert book.evaluate(ratio) == pytest.approx(surplus.mean() / surplus.std(ddof=0))


def test_two_scales_of_one_reference_are_two_terms(frame, fund):
    both = SURPLUS + tf.CVaR(0.9).relative_to(returns="debt")
    gains = frame[list("ABC")] @ WEIGHTS
    expected = sum((k * frame["debt"] - gains).nlargest(20).mean() for k in (SCALE, 1))
    assert tf.evaluate(tf.Problem(fund), WEIGHTS).evaluate(both) == pytest.approx(expected)


def test_a_stress_gives_the_references_return(fund):
    crash = tf.Mean().on({"A": -0.3, "B": 0.05, "C": 0, "debt": 0.1})
    book = tf.evaluate(tf.Problem(fund), WEIGHTS)
    assert book.evaluate(crash.relative_to(returns="debt", scale=SCALE)) == pytest.approx(-0.14)


def test_redrawn_rows_keep_a_perfect_hedge_perfect(frame):
    fund = tf.Scenarios(frame[list("ABC")], references={"debt": 0.25 * frame.A + 0.75 * frame.B})
    problem = tf.Problem(fund).minimize(tf.WorstLoss().relative_to(returns="debt"))
    found = [
        tf.solve(problem.on(tf.bootstrap(fund, 300, seed=1))).weights,
        *tf.stability(problem, draws=3, seed=1).weights.to_numpy(),
        *tf.walk_forward(fund, problem, window=100, every=50).weights.to_numpy(),
    ]
    np.testing.assert_allclose(found, [[0.25, 0.75, 0]] * 6, atol=1e-6)


def test_a_loose_series_on_new_draws_is_pointed_to_references(frame, fund):
    loose, drawn = tf.CVaR(0.9).relative_to(returns=frame["debt"]), tf.bootstrap(fund, 200, seed=1)
    with pytest.raises(tf.InputError, match="references"):
        tf.solve(tf.Problem(fund).minimize(loose).on(drawn))
    with pytest.raises(tf.InputError, match="references"):
        tf.Problem(drawn).minimize(loose)


def test_slips_are_named(fund):
    problem = tf.Problem(fund)
    for build, message in [
        (lambda: problem.minimize(tf.CVaR(0.9).relative_to(returns="Debt")), "mean 'debt'"),
        (lambda: problem.minimize(tf.CVaR(0.9).relative_to(returns="A")), "is an asset"),
        (lambda: problem.minimize(SURPLUS).on(fund.returns), "no reference 'debt'"),
        (lambda: tf.CVaR(0.9).relative_to("debt"), "returns='debt'"),
        (lambda: tf.CVaR(0.9).relative_to(WEIGHTS, scale=2), "scale goes with returns"),
        (lambda: tf.Gross().relative_to(WEIGHTS, scale=2), "scale goes with returns"),
        (lambda: tf.Mean().relative_to(returns="debt", scale=np.nan), "finite"),
    ]:
        with pytest.raises(tf.InputError, match=message):
            build()


def test_a_problem_file_keeps_them(fund, tmp_path):
    floor = tf.Mean().relative_to(returns="debt", scale=SCALE) >= -0.01
    problem = tf.Problem(fund).minimize(SURPLUS).subject_to(floor=floor)
    tf.save_problem(problem, tmp_path / "fund.toml")
    loaded = tf.load_problem(tmp_path / "fund.toml")
    assert loaded == problem
    pd.testing.assert_frame_equal(loaded.scenarios.references, fund.references, check_freq=False)


def test_a_data_file_names_them_among_its_columns(frame, tmp_path):
    prices = 100 * (1 + frame).cumprod()
    prices.to_csv(tmp_path / "prices.csv")
    (tmp_path / "fund.toml").write_text(
        'format = 1\n[data]\nfile = "prices.csv"\nassets = ["B", "A"]\nreferences = "debt"\n'
        "[objective]\nminimize = \"CVaR(0.9).relative_to(returns='debt', scale=0.8)\"\n"
    )
    problem = tf.load_problem(tmp_path / "fund.toml")
    read = tf.read_scenarios(tmp_path / "prices.csv", assets=["B", "A"], references="debt")
    assert problem == tf.Problem(read).minimize(SURPLUS)
    assert read.assets.tolist() == ["B", "A"]
    np.testing.assert_allclose(read.references["debt"], frame["debt"].iloc[1:], atol=1e-12)
    with pytest.raises(tf.InputError, match="'debt'"):
        tf.read_scenarios(tmp_path / "prices.csv", references="dept")


def test_a_history_with_late_starts_names_them_to_the_walk(frame, fund):
    ragged = frame.assign(C=frame["C"].iloc[150:], debt=frame["B"])
    ragged.iloc[0] = np.nan
    problem = tf.Problem(fund).minimize(tf.CVaR(0.9).relative_to(returns="debt"))
    walk = tf.walk_forward(ragged, problem, 100, 50, references="debt", benchmark="debt")
    np.testing.assert_allclose(walk.weights, [[0, 1, 0]] * 2, atol=1e-6)
    ragged.loc[frame.index[20], "debt"] = np.nan
    with pytest.raises(tf.InputError, match=f"'debt'.*{frame.index[20].date()}"):
        tf.walk_forward(ragged, problem, 100, 50, references="debt")
