import pytest

import tailfolio as tf
from tailfolio.problems.files.expressions import Reader
from tailfolio.problems.files.shorthand import parse_measure
from tailfolio.problems.files.universe import Universe

GROUPS = {"A": "Tech", "B": "Tech", "C": "Energy"}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Mean() - 0.1 * CVaR(0.95)", tf.Mean() - 0.1 * tf.CVaR(0.95)),
        ("  Spectral.exponential(aversion=25)", tf.Spectral.exponential(25)),
        ("-Mean()\n + Turnover() / (2 * 4)  # note", -tf.Mean() + tf.Turnover() / 8),
        ("Mean() / TrackingError({'A': 1})", tf.Mean() / tf.TrackingError({"A": 1})),
        ("Gross(['Tech', 'A', 'Energy'])", tf.Gross(["A", "B", "C"])),
        (" + ".join(["Long()"] * 100), sum([tf.Long()] * 100)),
    ],
    ids=range(6),
)
def test_terms(text, expected):
    assert Reader(Universe.of(GROUPS)).term(text) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('Weight("Tech") <= 0.3', tf.Weight(["A", "B"]) <= 0.3),
        ('0.05 <= Weight(["A","B"]) <= 0.3', tf.Weight(["A", "B"]).between(0.05, 0.3)),
        ("0.3 >= Weight('C') >= 0.05", tf.Weight("C").between(0.05, 0.3)),
        ("0.02 >= CVaR(0.95)", tf.CVaR(0.95) <= 0.02),
        ("Weight('A') == Weight('B')", tf.Weight("A") - tf.Weight("B") == 0),
        ("Weight().between(None, 1)", tf.Weight() <= 1),
        ("Bounds(0, 0.1)", tf.Bounds(0, 0.1)),
        ("(CVaR(0.95) <= 0.02).soft(10)", (tf.CVaR(0.95) <= 0.02).soft(10)),
    ],
)
def test_rules(text, expected):
    assert Reader(Universe.of(GROUPS)).rule(text) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("cvar(0.95) <= 1", "Did you mean 'CVaR'"),
        ("Spectral.exponental(2) <= 1", "Did you mean 'Spectral.exponential'"),
        ("CVaR(confidense=0.9) <= 1", "Did you mean 'confidence'"),
        ("(Mean() >= 0).sofft(1)", "Did you mean 'soft'"),
        ("Weight('Tehc') <= 1", "Did you mean 'Tech'"),
        ("Weight(Tech) <= 1", "needs quotes"),
        ("Turnover <= 1", "needs brackets"),
        ("CVaR() <= 1", "missing a required argument"),
        ("CVaR(95) <= 1", "Did you mean 0.95"),
        ("Weight() <= 30%", "Write 0.3"),
        ("Weight() < 1", "<=, >= or =="),
        ("0 <= Weight() >= 1", "a range is"),
        ("Fixed({'A': 0.1, 'A': 0.2})", "twice"),
        ("Weight() <= 1 / 0", "zero"),
        ("CVaR(0.95)", "not a constraint"),
        ("", "not a constraint"),
        ("print('x')", "Unknown term"),
        ("Problem([[1]])", "Unknown term"),
        ("CVaR.mro()", "Unknown term"),
        ("CVaR(0.95).__class__", "not allowed"),
        ("CVaR(0.95).value(losses=[1])", "no method"),
        ("'a'.upper()", "not allowed"),
        ("Custom(lambda w: w)", "not allowed"),
        ("Bounds(*[0, 1])", "not allowed"),
        ("Bounds(**{'lower': 0})", "no argument"),
        ("Weight() <= 9 ** 9 ** 9", "range error"),
        ("Weight() ** 2 <= 1", "Only a number"),
        ("Weight() <= 9 << 9", "not allowed"),
        ("Weight() = 1", "Compare with <=, >= or =="),
        ("Volatility() <= 0.1 / sqrt(252)", r"252 \*\* 0.5"),
        ("Bounds([0] * 9999999999)", "neither a number nor a term"),
        ("[" * 40 + "]" * 40, "nested"),
        ("-" * 100_000 + "1", "nested"),
        ("1+" * 10_000 + "1", "not a constraint"),
        (" " * 1_000_001, "at most 1,000,000"),
    ],
    ids=lambda text: text[:30],
)
def test_refusals(text, message):
    with pytest.raises(tf.InputError, match=message):
        Reader(Universe.of(GROUPS, ["A", "B", "C"])).rule(text)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("cvar", tf.CVaR(0.95)),
        ("EVaR:0.99", tf.EVaR(0.99)),
        ("var:0.95", tf.VaR(0.95)),
        ("worst-loss", tf.WorstLoss()),
        ("MAX_DRAWDOWN", tf.MaxDrawdown()),
        ("entropic:10", tf.Entropic(10)),
        ("spectral-exponential:25", tf.Spectral.exponential(25)),
        ("spectral:tail-power:0.5", tf.Spectral.tail_power(0.5)),
        ("shortfall-power:2:0.0001", tf.Shortfall.power(2, 0.0001)),
        ("range-var:0.95:0.99", tf.RangeVaR(0.95, 0.99)),
    ],
)
def test_short_spellings(text, expected):
    assert parse_measure(text) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("cvarr:0.9", "Did you mean 'cvar'"),
        ("cvar:95", "Did you mean 0.95"),
        ("cvar:high", r"Write cvar\[:confidence\]"),
        ("entropic", "Write entropic:aversion"),
        ("volatility:2", "Write volatility"),
    ],
)
def test_mistaken_short_spellings(text, message):
    with pytest.raises(tf.InputError, match=message):
        parse_measure(text)


def test_a_mistaken_spelling_is_answered_with_its_arguments():
    with pytest.raises(tf.InputError, match="Write range-var:lower:upper"):
        parse_measure("range-var:0.9")
