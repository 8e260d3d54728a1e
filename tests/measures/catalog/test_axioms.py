"""Every declared axiom holds, and every other has a counterexample."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, stats

import tailfolio as tf
from tailfolio.measures import catalog

from .measures import MEASURES, OF_LAWS, sample

# Growth is a gain, and has no value at losses of this size: it has tests of its own.
RISK_MEASURES = set(catalog.__all__) - {"Mixture", "Growth"}


def trials(measure):
    """The measure as a function of losses, with two vectors of them; ties are common."""
    for seed in range(40):
        first, probabilities = sample(measure, 9, seed)
        second = sample(measure, 9, seed + 100)[0]
        if seed % 2:
            first, second = first.round(), second.round()
        yield (lambda losses, p=probabilities: measure.risk(losses, p)), first, second


def degree_breach(degree):
    return lambda risk, x, y: abs(risk(3 * x) - 3**degree * risk(x))


def comonotone_breach(risk, x, y):
    bent = np.maximum(x, 0.5) ** 2 - 1
    return abs(risk(x + bent) - risk(x) - risk(bent))


BREACHES = {
    "convex": lambda risk, x, y: risk((x + y) / 2) - (risk(x) + risk(y)) / 2,
    "monotone": lambda risk, x, y: risk(x) - risk(np.maximum(x, y)),
    "cash_additive": lambda risk, x, y: abs(risk(x + 2) - risk(x) - 2),
    "comonotone_additive": comonotone_breach,
}


def check(declared, breach, tolerance=1e-10):
    assert breach < tolerance if declared else breach > 1e-3


def test_the_suite_covers_every_exported_measure():
    assert {type(measure).__name__ for measure in MEASURES} >= RISK_MEASURES


@pytest.mark.parametrize("axiom", BREACHES)
@pytest.mark.parametrize("measure", MEASURES, ids=str)
def test_axiom(measure, axiom):
    worst = max(BREACHES[axiom](*trial) for trial in trials(measure))
    check(getattr(measure.properties, axiom), worst)


@pytest.mark.parametrize("measure", MEASURES, ids=str)
def test_degree(measure):
    for degree in (1, 2):
        worst = max(degree_breach(degree)(*trial) for trial in trials(measure))
        check(measure.properties.degree == degree, worst)


@pytest.mark.parametrize("measure", MEASURES, ids=str)
def test_only_path_dependent_measures_see_the_order_of_the_rows(measure):
    losses = sample(measure)[0]
    change = abs(measure.value(losses=losses) - measure.value(losses=np.sort(losses)))
    check(not measure.properties.path_dependent, change)


def contamination_effect(measure, probability, outlier):
    """How far an outlier moves the measure of ten equal outcomes, whose quantiles sit on steps."""
    losses, probabilities = np.arange(10.0), np.full(10, 0.1)
    mixed = np.append(probabilities * (1 - probability), probability)
    return abs(
        measure.risk(np.append(losses, outlier), mixed) - measure.risk(losses, probabilities)
    )


@pytest.mark.parametrize("measure", OF_LAWS, ids=str)
def test_robust(measure):
    growth = contamination_effect(measure, 1e-4, 1e8) - contamination_effect(measure, 1e-4, 1e2)
    check(measure.properties.robust, abs(growth))


@pytest.mark.parametrize("measure", OF_LAWS, ids=str)
def test_wasserstein_continuous(measure):
    # The two laws are 1e-5 apart.
    check(
        measure.properties.wasserstein_continuous, contamination_effect(measure, 1e-11, 1e6), 2e-4
    )


@pytest.mark.parametrize("measure", [m for m in MEASURES if m.properties.elicitable], ids=str)
def test_the_score_of_an_elicitable_measure_is_least_at_its_value(measure):
    losses, probabilities = sample(measure)
    forecasts = measure.risk(losses, probabilities) + np.array([0, -1, -0.01, 0.01, 1])
    scores = [probabilities @ measure.score(np.full(len(losses), f), losses) for f in forecasts]
    assert scores[0] < min(scores[1:])


@pytest.mark.parametrize("measure", [m for m in MEASURES if not m.properties.elicitable], ids=str)
def test_other_measures_have_no_score(measure):
    with pytest.raises(tf.InputError, match="not elicitable alone"):
        measure.score(np.zeros(3), np.ones(3))


@pytest.mark.parametrize("measure", [m for m in OF_LAWS if m != tf.WorstLoss()], ids=str)
def test_mixing_two_laws_of_equal_risk_keeps_it_only_if_elicitable(measure):
    # This is necessary for a score. The worst loss passes it, and still has none.
    first, p = sample(measure)
    shape, q = np.linspace(1, 2, 7) ** 6, np.arange(7, 0, -1) / 28
    level = measure.risk(first + 5, p)
    scale = optimize.brentq(lambda h: measure.risk(h * shape, q) - level, 1e-3, 99, xtol=1e-15)
    mixed = measure.risk(np.append(first + 5, scale * shape), np.append(p, q) / 2)
    check(measure.properties.elicitable, abs(mixed - level))


@pytest.mark.parametrize("measure", MEASURES, ids=str)
def test_volatility_power(measure):
    losses, probabilities = sample(measure)
    deviation = stats.rv_discrete(values=(losses, probabilities)).std()
    gap = abs(measure.risk(losses, probabilities) - deviation ** (measure.properties.degree or 1))
    check(measure._is_volatility_power, gap)


def test_the_table_in_the_manual_matches_the_declarations():
    page = (Path(__file__).parents[3] / "docs" / "measures.md").read_text(encoding="utf-8")
    table = re.search(r"^\| Measure \| Convex.*?\n\n", page, re.DOTALL | re.MULTILINE).group()
    header, _, *rows = (line.strip("| ").split(" | ") for line in table.strip().splitlines())
    words = {"yes": True, "no": False, "none": None, "1": 1, "2": 2}
    listed = set()
    for call, *cells in rows:
        measure = eval(call.strip("`"), vars(catalog).copy())
        listed.add(type(measure).__name__)
        declared = [getattr(measure.properties, h.lower().replace(" ", "_")) for h in header[1:]]
        assert [words[cell] for cell in cells] == declared, call
    assert listed >= RISK_MEASURES
