"""Risk models on the OR-Library's 457 stocks, fitted on 145 weeks and judged on the next 145."""

import pytest

import tailfolio as tf

pytest.importorskip("sklearn")


@pytest.fixture
def weeks(data):
    return tf.read_scenarios(data / "panels" / "orlib_indtrack6_457.csv").returns


def out_of_sample(weeks, benchmark, mandate):
    """The annual tracking error with scenarios, Ledoit-Wolf and ten components."""
    past, tracking = weeks[:145], 52**0.5 * tf.TrackingError(benchmark)
    with pytest.warns(tf.TailfolioWarning, match="fitted noise.*145 scenarios"):
        found = [tf.solve(mandate(tf.Problem(past), tracking))]
    for model in (tf.shrunk_covariance(past), tf.fit_factors(past, 10)):
        found.append(tf.solve(mandate(tf.Problem(past), tracking.on(model))))
    return [each.evaluate(tracking.on(weeks[145:])) for each in found]


@pytest.mark.filterwarnings("error")
def test_a_cap_against_equal_weights(weeks):
    def mandate(problem, tracking):
        return problem.maximize(tf.Mean()).subject_to(tf.Bounds(0, 0.03), tracking <= 0.02)

    stocks = weeks.drop(columns="Index")
    errors = out_of_sample(stocks, tf.equal_weight(stocks), mandate)
    assert errors == pytest.approx([0.075, 0.058, 0.041], abs=1e-3)


@pytest.mark.filterwarnings("error")
def test_tracking_an_index_whose_weights_are_unknown(weeks):
    def mandate(problem, tracking):
        return problem.minimize(tracking).subject_to(tf.Fixed({"Index": 0}))

    errors = out_of_sample(weeks, {"Index": 1}, mandate)
    assert errors == pytest.approx([0.061, 0.062, 0.072], abs=2e-3)


@pytest.mark.filterwarnings("error:.*fitted noise", "ignore:.*split")
@pytest.mark.parametrize("last", [250, None])
def test_twenty_stocks_are_not_called_noise(data, last):
    rows = tf.read_scenarios(data / "panels" / "skfolio_sp500_20.csv.gz").window(last=last)
    for measure in (tf.CVaR(0.99), tf.WorstLoss(), tf.Volatility()):
        assert tf.solve(tf.Problem(rows).minimize(measure).subject_to(tf.Bounds(-1, 1))).feasible
