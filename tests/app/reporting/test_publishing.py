import html
import re
import sys

import numpy as np
import pandas as pd
import pytest

import tailfolio as tf

from .conftest import AWKWARD, KINDS

WITHOUT_TABLES = ("tail", "estimate", "market_shortfall")


@pytest.mark.parametrize("kind", KINDS)
def test_every_result_has_a_figure_and_a_page_with_no_markup_from_names(results, kind, tmp_path):
    assert tf.plot(results[kind]).data
    page = tf.report(results[kind], tmp_path / "report.HTML").read_text("utf-8")
    assert AWKWARD[0] not in page
    assert AWKWARD[1] not in page


@pytest.mark.parametrize("kind", KINDS)
def test_a_notebook_shows_every_result_with_names_as_text(results, kind):
    result = results[kind]
    shown = result._repr_html_()
    assert ("<table" in shown) == (kind not in WITHOUT_TABLES)
    assert "<script" not in shown
    assert "<b>" not in shown
    assert repr(result).strip("<").partition(":")[0] in shown
    assert len(repr(result).splitlines()) < 45


def unusual_problems():
    market = tf.sample_market().window(last=200)
    equal = np.full(10, 0.1)
    plain = tf.Problem(market, holdings=equal)
    least = plain.minimize(tf.CVaR(0.9))
    loans = tf.DiscreteFactors(losses=[[0, 1]] * 5, probabilities=[0.99, 0.01])
    return {
        "ratio": plain.maximize((tf.Mean() + 0.001) / tf.CVaR(0.9)),
        "parity": plain.risk_parity(tf.Volatility()),
        "no measure": plain.maximize(tf.Mean()),
        "sum": plain.minimize(tf.Variance() + 0.01 * tf.CDaR(0.9) + tf.TradingCost(0.0001)),
        "benchmark": least.minimize(tf.CVaR(0.9).relative_to(returns=market.returns["Gold"])),
        "pinned": least.subject_to(crash=tf.WorstLoss().on(market.compound()) <= 0.5),
        "soft": least.subject_to(gold=(tf.Weight("Gold") >= 0.9).soft(1e-4)),
        "integer": least.subject_to(tf.MaxAssets(2)),
        "cash": least.with_cash(0.1, 0.2),
        "no limits": plain.minimize(tf.TrackingError(equal)).without("budget", "bounds"),
        "one scenario": tf.Problem(market.compound()).maximize(tf.Mean()),
        "factors": tf.Problem(loans.expected()).minimize(tf.FactorEVaR(loans, 0.9)),
    }


@pytest.mark.parametrize("name", unusual_problems())
def test_unusual_mandates_are_reported(name, tmp_path):
    allocation = tf.solve(unusual_problems()[name])
    page = tf.report(allocation, tmp_path / "a.html").read_text("utf-8").partition("</main>")[0]
    assert html.escape(str(allocation.problem.goal), quote=False) in page
    assert not re.search(r"\bnan\b", page)


def test_assets_named_by_several_levels_are_reported(tmp_path):
    names = pd.MultiIndex.from_product([["a", "b"], range(5)])
    returns = tf.sample_market().returns.iloc[:100].set_axis(names, axis=1)
    problem = tf.Problem(returns).minimize(tf.CVaR(0.9)).subject_to(tf.Bounds(0.05, 1))
    allocation, study = tf.solve(problem), tf.sweep(problem, {"bounds": [0.3]})
    orders = tf.trade_list(allocation, [10] * 10, [0] * 10, 10_000)
    for result in (allocation, study, orders, problem.scenarios):
        sheets = pd.read_excel(tf.report(result, tmp_path / "a.xlsx"), sheet_name=None)
        [assets] = [sheet["asset"] for sheet in sheets.values() if "asset" in sheet]
        assert "('b', 4)" in assets.tolist()


def test_an_empty_book_is_reported(by_hand, tmp_path):
    page = tf.report(tf.evaluate(by_hand.problem, [0, 0]), tmp_path / "a.html")
    assert "Nothing is held." in page.read_text("utf-8")


def test_a_study_with_no_solution_has_a_page_but_no_figure(by_hand, tmp_path):
    study = tf.sweep(by_hand.problem.subject_to(tf.Bounds(0, 0.1)), {"bounds": [0.2]})
    assert "0 of 2" in tf.report(study, tmp_path / "a.html").read_text("utf-8")
    with pytest.raises(tf.InputError, match=r"nothing to draw.*No solution: base"):
        tf.plot(study)


def test_what_cannot_be_reported_is_refused_and_the_old_file_kept(by_hand, tmp_path):
    path = tmp_path / "a.html"
    path.write_text("old")
    for call, message in [
        (lambda: tf.report(by_hand.problem, path), "Solve it first"),
        (lambda: tf.report(by_hand.weights, path), r"tf\.evaluate"),
        (lambda: tf.plot({"stocks": 1.0}), r"tf\.evaluate"),
        (lambda: tf.plot(3), "Pass one of: .*Frontier"),
        (lambda: tf.report(path, by_hand), r"report\(result, path\)"),
        (lambda: tf.report(by_hand, tmp_path / "a.pdf"), r"\.html for a page or \.xlsx"),
        (lambda: tf.report(by_hand, tmp_path / "none" / "a.xlsx"), "Cannot write"),
    ]:
        with pytest.raises(tf.InputError, match=message):
            call()
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text() == "old"


def test_a_missing_extra_gives_the_install_command(by_hand, monkeypatch):
    monkeypatch.setitem(sys.modules, "plotly.graph_objects", None)
    with pytest.raises(ImportError, match=r"\.\[report\]"):
        tf.plot(by_hand)


def test_positions_that_tie_with_the_largest_are_counted(tmp_path):
    given = tf.evaluate(tf.Problem(tf.sample_market()), [0.125] * 8 + [0, 0])
    page = tf.report(given, tmp_path / "a.html").read_text("utf-8")
    assert "(12.50%) and 5 more as large." in page


def test_the_fingerprint_of_orders_covers_what_is_not_traded(tmp_path):
    found = set()
    for price in (10, 20):
        shares = {"A": 50, "C": 500 / price}
        trades = tf.trade_list({"B": 0.5, "C": 0.5}, {"A": 10, "B": 10, "C": price}, shares, 0)
        assert trades.orders.to_dict() == {"A": -50, "B": 50, "C": 0}
        page = tf.report(trades, tmp_path / "a.html").read_text("utf-8")
        found.add(re.search(r"inputs</th><td[^>]*>(\w{64})", page)[1])
    assert len(found) == 2
