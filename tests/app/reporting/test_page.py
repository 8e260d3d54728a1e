import re

import numpy as np
import pandas as pd
import pytest

import tailfolio as tf

from .conftest import AWKWARD

# Between them these hold every kind of chart.
DRAWN = ["allocation", "grid", "frontier", "stability", "walk", "suite", "tail"]


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a result's page, and fails the test on any error, dialog or request."""
    page, faults, path = browser.new_page(), [], tmp_path / "report.html"
    page.on("console", lambda line: line.type in ("error", "warning") and faults.append(line.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: request.url == path.as_uri() or faults.append(request.url))

    def visit(result, **options):
        page.goto(tf.report(result, path, **options).as_uri())
        page.wait_for_selector("body[data-drawn]")
        return page

    yield visit
    page.close()
    assert faults == []


def text_of(path):
    return re.sub(r"<script.*?</script>", "", path.read_text("utf-8"), flags=re.DOTALL)


@pytest.mark.parametrize("kind", DRAWN)
def test_charts_are_drawn_offline_without_errors(visit, results, kind):
    page = visit(results[kind])
    charts = page.locator(".chart").all()
    assert charts
    for chart in charts:
        assert chart.locator(".cartesianlayer").locator(".point, .js-line, .hm image").count() > 0
    assert page.locator("a, b").count() == 0


def test_awkward_names_are_shown_as_written(visit, results):
    page = visit(results["allocation"], title=AWKWARD[0])
    ticks = page.locator(".chart").first.locator(".ytick text").all_text_contents()
    assert sorted(ticks) == sorted(AWKWARD)
    assert set(AWKWARD) <= set(page.locator("tbody th").all_text_contents())
    assert page.title() == page.locator("h1").inner_text() == AWKWARD[0]


def test_500_assets_stay_readable_and_print(visit):
    returns = np.random.default_rng(0).normal(0, 0.01, (100, 500))
    names = [f"A fund with a very long name, of the share class number {i}" for i in range(500)]
    page = visit(tf.evaluate(tf.Problem(pd.DataFrame(returns, columns=names)), [0.002] * 500))
    assert page.locator(".chart").first.locator(".ytick").count() == 20
    assert page.locator("tr:visible").count() < 60
    assert page.locator("tbody tr[hidden]").count() == 475
    assert page.locator("body").bounding_box()["height"] < 4500
    assert page.pdf().startswith(b"%PDF")


def test_the_page_leads_with_the_decision_and_ends_with_the_audit(results, tmp_path):
    allocation = results["allocation"]
    text = text_of(tf.report(allocation, tmp_path / "a.html"))
    assert re.findall("<h2>(.*)</h2>", text) == ["Positions", "Risk", "Limits", "Mandate", "Audit"]
    assert "default-src 'none'" in text
    scenarios = allocation.problem.scenarios
    for item in (scenarios.fingerprint, allocation.route, allocation.certificate, tf.__version__):
        assert item in text


def test_a_broken_limit_is_in_the_summary(by_hand, tmp_path):
    head = text_of(tf.report(by_hand, tmp_path / "a.html")).partition("</header>")[0]
    assert "Limits broken: cap on net weight in stocks (cap)." in head
    assert "The 80% CVaR is 1.40%." in head


def test_a_book_of_profits_is_not_in_percent(tmp_path):
    book = tf.Scenarios(pd.DataFrame({"swap": [-3000.0, 1000.0, 5000.0]}), kind="pnl")
    result = tf.evaluate(tf.Problem(book).minimize(tf.WorstLoss()), {"swap": 2})
    text = text_of(tf.report(result, tmp_path / "a.html"))
    assert "The worst loss is 6,000." in text
    assert "The largest positions are swap (2)." in text


def test_a_million_scenarios_add_little_to_the_page(tmp_path):
    returns = 0.004 * np.random.default_rng(0).standard_t(5, (1_000_000, 2))
    sizes = [
        tf.report(tf.evaluate(tf.Problem(rows), [0.5, 0.5]), tmp_path / "a.html").stat().st_size
        for rows in (returns[:100], returns)
    ]
    assert sizes[1] - sizes[0] < 10_000


def test_the_weights_shown_add_up(tmp_path):
    market = tf.sample_market()
    thirds = tf.evaluate(tf.Problem(market), dict.fromkeys(market.assets[:3], 1 / 3))
    page = tf.report(thirds, tmp_path / "thirds.html").read_text()
    holdings = page[page.index("Holdings") :].partition("</table>")[0]
    assert (holdings.count(">33.33%<"), holdings.count(">33.34%<")) == (2, 1)


def test_a_long_table_sorts_and_filters(visit):
    names = [f"S{n}" for n in range(40)]
    returns = pd.DataFrame(np.random.default_rng(0).normal(0, 0.01, (100, 40)), columns=names)
    book = tf.evaluate(tf.Problem(returns), np.arange(1, 41) / 820)
    page = visit(book, groups={name: "Banks" if n < 3 else "Rest" for n, name in enumerate(names)})
    assert page.locator("h2").first.inner_text() == "Groups"
    table = page.locator(".table", has=page.locator("input"))
    shown = table.locator("tbody tr:visible th")
    assert (shown.count(), shown.first.inner_text()) == (25, "S39")
    table.get_by_role("button", name="weight").dblclick()
    assert shown.all_inner_texts()[:3] == ["S0", "S1", "S2"]
    table.get_by_role("button", name="Show all").click()
    assert shown.count() == 40
    table.locator("input").fill("banks")
    assert shown.all_inner_texts() == ["S0", "S1", "S2"]


def test_a_pack_has_contents_and_fits_a_phone(visit, results):
    page = visit({AWKWARD[0]: results["allocation"], "Orders": results["trades"]})
    assert page.locator("nav a").all_inner_texts() == [AWKWARD[0], "Orders"]
    page.set_viewport_size({"width": 360, "height": 700})
    page.reload()
    page.wait_for_selector("body[data-drawn]")
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.get_by_role("link", name="Orders").click()
    assert page.locator("h1", has_text="2. Orders").bounding_box()["y"] < 100
