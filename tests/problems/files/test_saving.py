import datetime
import math
import os
import re
from dataclasses import dataclass

import cvxpy as cp
import dateutil.tz
import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import tailfolio as tf
from tailfolio.core.atomic import write_atomically
from tailfolio.problems.files.vocabulary import constructors

RANDOM = np.random.default_rng(3)
ASSETS = ["A", 'it\'s "B"', "file", "saved", "Société\\n", "x.y", "<script>", "H"]
DATES = pd.bdate_range("2024-01-01", periods=30, name="date")
FRAME = pd.DataFrame(RANDOM.normal(0, 0.01, (30, 8)), DATES, ASSETS)
VECTOR = pd.Series(RANDOM.dirichlet(np.ones(8)), ASSETS)
STRESS = tf.Scenarios(FRAME[:7] * 2, RANDOM.dirichlet(np.ones(7)))
FACTORS = tf.DiscreteFactors(
    returns=FRAME[:5].T, probabilities=RANDOM.dirichlet(np.ones(5), 8), kind="pnl"
)
MODEL = tf.FactorModel(
    pd.DataFrame({"it's": VECTOR, "B": VECTOR**2}), np.eye(2) / 3e4, VECTOR / 1e3
)
CONVEX = [
    tf.TrackingError(VECTOR).on(MODEL),
    tf.FactorExposure(MODEL, "it's").relative_to(VECTOR),
    *(kind(0.9) for kind in (tf.CVaR, tf.EVaR, tf.Expectile, tf.CDaR, tf.EDaR)),
    *(kind() for kind in (tf.WorstLoss, tf.Volatility, tf.Variance, tf.SemiDeviation)),
    *(kind() for kind in (tf.MeanAbsoluteDeviation, tf.MaxDrawdown, tf.Gross, tf.Turnover)),
    *(kind() for kind in (tf.AverageDrawdown, tf.Ulcer, tf.Gini, tf.LowerPartialMoment)),
    tf.LowerPartialMoment(2, 0.001),
    -tf.Growth().on(STRESS),
    tf.ActiveShare(VECTOR),
    tf.Max(tf.CVaR(0.9).on(STRESS), 0) - tf.Min(tf.Mean(), 2 * tf.Weight("A") - 1, -0.5),
    tf.CVaR(0.3, allow_low=True),
    tf.Entropic(1 / 3),
    tf.Spectral.exponential(25),
    tf.Spectral.power(3),
    tf.Spectral.tail_power(0.5),
    tf.Spectral.mixture({0: 0.1, 0.2: 0.2, 0.99: 0.7}, allow_low=True),
    tf.Shortfall.power(2, 1e-4),
    tf.Shortfall.exponential(3, 1.5),
    tf.Shortfall.one_sided_exponential(3, 1.5),
    tf.Shortfall.piecewise_linear([0, 2], [0, -0.1], 0.1),
    tf.CVaR(0.9).on(STRESS).relative_to(VECTOR),
    tf.CVaR(0.9).relative_to(returns=FRAME["A"]),
    tf.EVaR(0.9).relative_to(returns=FRAME["A"].to_numpy()),
    tf.FactorEVaR(FACTORS, 0.99),
    *(tf.RobustCVaR(0.9, 0.001, norm) for norm in (1, 2, math.inf)),
    tf.TrackingError({"A": 1}),
    tf.Mean(VECTOR.to_numpy()).relative_to({"file": 1}),
    tf.Mean().on(STRESS),
    tf.Mean().relative_to(returns=FRAME["A"]),
    *(tf.RobustCVaR(0.9, 0.001, norm).relative_to(VECTOR) for norm in (1, 2, math.inf)),
    tf.Exposure(VECTOR),
    tf.Long(ASSETS),
    tf.Short("A"),
    tf.TradingCost(VECTOR) / 21 - tf.Weight("A") - 1e-20,
    tf.TradingCost(0.001, sell=VECTOR),
    tf.MarketImpact(0.1, 2),
    tf.HoldingCost(short=VECTOR.to_dict()),
    1 * tf.Gross(),
    -tf.Mean(),
    0 * tf.VaR(0.9) + 0 * tf.QuantileShortfall(0.9, 0.3) + 0 * tf.RangeVaR(0.9, 0.95),
    0 * tf.RangeVaR.discrete([0.9, 0.95]),
]
RULES = [
    *(term <= 0.1 + 0.2 for term in CONVEX),
    tf.Weight(ASSETS[:2]).between(-0.1, 0.3).soft(2),
    tf.Weight().between(None, None),
    tf.Mean() >= 1e-5,
    tf.Bounds({"A": None, "H": -math.inf}, VECTOR, others=(None, 1)).relative_to(VECTOR).soft(3),
    tf.Bounds(None, None),
    tf.TradeBounds(-0.02, 0.03),
    tf.TradeBounds(None, {"A": 0.1}, others=(0, 0.2)).soft(2),
    tf.Fixed({"A": 0.1}),
    tf.MaxAssets(3),
    tf.MaxAssets(1, ["A", "H"]),
    tf.MinAssets(3, 0.05),
    tf.MaxTrades(0),
    tf.MinTrade(0.01),
    tf.Concentration(),
    tf.Concentration(0.1, 0.5, 0.2, {"A": "Group", "H": "Group"}),
    tf.Concentration(issuers=pd.Series(list("xxxxyyzz"), ASSETS)),
    tf.TicketCost(VECTOR) <= 0.5,
    tf.VaR(0.9) <= 0.02,
    tf.Gross() == 1.5,
    tf.MinPosition(0.01),
    tf.WholeUnits(),
    tf.WholeUnits(["A"]),
]
EVERYTHING = tf.Problem(FRAME, VECTOR).subject_to({f"rule {n}": r for n, r in enumerate(RULES)})


@pytest.fixture
def reloaded(tmp_path):
    def save_and_load(problem):
        tf.save_problem(problem, tmp_path / "p.toml")
        return tf.load_problem(tmp_path / "p.toml")

    return save_and_load


def test_every_built_in_term_comes_back(reloaded, tmp_path):
    loaded = reloaded(EVERYTHING)
    for name, rule in EVERYTHING.constraints.items():
        assert loaded.constraints[name] == rule
    assert loaded == EVERYTHING and list(loaded.constraints) == list(EVERYTHING.constraints)
    written = set(re.findall(r"([A-Z][\w.]*)\(", (tmp_path / "p.toml").read_text("utf-8")))
    unwritten = {"Custom", "Shortfall", "Spectral", "RobustCVaR", "TrackingError"}
    assert set(constructors()) - written == unwritten


@pytest.mark.parametrize(
    "problem",
    [
        tf.Problem(FRAME).without("budget", "bounds"),
        tf.Problem(FRAME, {}).maximize((tf.Mean() - 1e-4) / (2 * tf.CVaR(0.9))),
        tf.Problem(FRAME).risk_parity(tf.CVaR(0.9)),
        tf.Problem(FRAME).risk_parity(tf.EVaR(0.9), VECTOR),
        tf.Problem(FRAME, VECTOR).with_cash(0.02, 0.05, tf.TradingCost(0.001)),
        tf.Problem(FRAME).with_cash(cost=tf.HoldingCost(0.01)).without("budget"),
        tf.Problem(tf.Scenarios(FRAME * 1e6, kind="pnl")).minimize(tf.CVaR(0.9)),
        tf.Problem(STRESS),
        tf.Problem(FRAME.astype("float32")),
        tf.Problem(FACTORS.expected()).minimize(tf.FactorEVaR(FACTORS, 0.9)),
    ],
)
def test_every_kind_of_problem_comes_back(reloaded, problem):
    assert reloaded(problem) == problem


@pytest.mark.parametrize(
    "labels",
    [
        pd.RangeIndex(8),
        pd.Index(np.arange(8) / 4),
        pd.Index([1, "b", 2.5, 4, 5, 6, 7, 8]),
        DATES[:8],
        DATES[:8].tz_localize("America/New_York"),
        DATES[:8].tz_localize(datetime.timezone(datetime.timedelta(hours=2))),
        pd.period_range("2024-01", periods=8, freq="M"),
        pd.Index(DATES[:8].date),
        pd.MultiIndex.from_product([["x", "y"], range(4)], names=["book", "line"]),
    ],
)
def test_labels_that_are_not_text_come_back(reloaded, labels):
    frame = pd.DataFrame(FRAME.to_numpy()[:8], labels, labels)
    vector = pd.Series(VECTOR.to_numpy(), labels)
    problem = (
        tf.Problem(frame, vector)
        .risk_parity(tf.CVaR(0.9).relative_to(returns=vector), vector)
        .subject_to(
            tf.Weight(list(labels[:2])) <= 1, tf.Bounds(0, vector), tf.Fixed(vector.iloc[:1])
        )
    )
    loaded = reloaded(problem)
    assert loaded == problem
    assert loaded.scenarios.index.equals(labels) and loaded.assets.equals(labels)


@dataclass(frozen=True)
class CVaR(tf.CVaR):
    """A user's class that borrows a built-in name."""


def concentration(weights):
    return cp.sum_squares(weights)


@pytest.mark.parametrize(
    ("term", "message"),
    [
        (tf.Custom(concentration), "function concentration"),
        (tf.Spectral(lambda level: 2 * level), "function <lambda>"),
        (tf.Shortfall(np.exp, 1), "function exp"),
        (CVaR(0.9), "CVaR is your own Python class"),
    ],
)
def test_code_is_refused_by_name_and_nothing_is_written(tmp_path, term, message):
    with pytest.raises(tf.InputError, match=f"the limit 'mine'.*{message}"):
        tf.save_problem(tf.Problem(FRAME).subject_to(mine=term <= 1), tmp_path / "p.toml")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("interrupted", [".npz", ".toml"])
def test_an_interrupted_save_leaves_the_earlier_problem(tmp_path, monkeypatch, interrupted):
    tf.save_problem(earlier := tf.Problem(FRAME), file := tmp_path / "p.toml")
    replace = os.replace

    def interrupt(source, target):
        if target.suffix == interrupted:
            raise KeyboardInterrupt
        replace(source, target)

    monkeypatch.setattr(os, "replace", interrupt)
    with pytest.raises(KeyboardInterrupt):
        tf.save_problem(tf.Problem(STRESS), file)
    assert tf.load_problem(file) == earlier
    assert not list(tmp_path.glob(".*"))


@pytest.mark.parametrize("matrix", [np.asarray, scipy.sparse.csr_array])
def test_references_come_back(reloaded, matrix):
    references = pd.DataFrame({"liabilities": np.linspace(-0.01, 0.01, len(FRAME))})
    scenarios = tf.Scenarios(matrix(FRAME.to_numpy()), references=references)
    problem = tf.Problem(scenarios).minimize(tf.CVaR(0.9).relative_to(returns="liabilities"))
    loaded = reloaded(problem)
    pd.testing.assert_frame_equal(loaded.scenarios.references, references)
    assert loaded == problem


def test_saving_the_same_data_again_adds_no_file(reloaded, tmp_path):
    reloaded(reloaded(tf.Problem(FRAME)).minimize(tf.CVaR(0.9)))
    assert len(list(tmp_path.iterdir())) == 2


def test_an_atomic_write_keeps_links_and_permissions(tmp_path):
    (file := tmp_path / "private").touch(0o600)
    (link := tmp_path / "link").symlink_to(file)
    write_atomically(link, b"new")
    assert link.is_symlink() and file.read_bytes() == b"new"
    assert file.stat().st_mode & 0o777 == 0o600
    with pytest.raises(tf.InputError, match="Cannot write"):
        write_atomically(tmp_path / "absent" / "file", b"")


@pytest.mark.parametrize(
    "zone",
    [
        "Europe/London",
        dateutil.tz.gettz("America/New_York"),
        dateutil.tz.tzutc(),
        dateutil.tz.tzoffset("IST", 19_800),
        datetime.timezone(datetime.timedelta(hours=-3), "BRT"),
    ],
    ids=["by name", "dateutil", "dateutil UTC", "dateutil offset", "named offset"],
)
def test_dates_keep_their_time_zone(reloaded, zone):
    dates = pd.date_range("2024-01-01 16:00", periods=30, freq="10D", tz=zone)
    table = FRAME.set_axis(dates)
    problem = tf.Problem(table).minimize(tf.CVaR(0.9).relative_to(returns=table["A"]))
    loaded = reloaded(problem)
    assert loaded == problem
    assert [day.isoformat() for day in loaded.scenarios.index] == [d.isoformat() for d in dates]
