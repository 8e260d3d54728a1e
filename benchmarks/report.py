"""A pack for a book of 500 assets: the time to write it, and to open it in Chromium.

The pack has an allocation from current holdings, its orders, its attribution and a change in risk,
on 2,500 days, with 11 sectors. Opening lasts until every chart is drawn. Exits with an error if
writing takes over 5 s or opening over 3 s. Give a path to keep the page.
"""

import shutil
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
from market import equity
from playwright.sync_api import sync_playwright

import tailfolio as tf

DAYS, ASSETS, SECTORS = 2500, 500, 11
MOST_TO_WRITE, MOST_TO_OPEN = 5, 3


def results():
    market, names = equity(DAYS, ASSETS), [f"Stock {n}" for n in range(ASSETS)]
    returns = pd.DataFrame(market["returns"], pd.bdate_range("2015-01-01", periods=DAYS), names)
    prices, risk = pd.Series(50.0, names), tf.CVaR(0.95)
    shares = pd.Series(2e6 * market["benchmark"], names).round()
    held = shares / shares.sum()
    problem = tf.Problem(returns, holdings=held).minimize(risk)
    allocation = tf.solve(problem.subject_to(tf.Bounds(0, 0.02), tf.Turnover() <= 0.4))
    before, after = (returns.iloc[:-250], held), (returns, allocation.weights)
    pack = {
        "Proposal": allocation,
        "Orders": tf.trade_list(allocation, prices, shares, 0),
        "Sources of risk": allocation.attribution(),
        "Since last year": tf.explain_change(risk, before, after),
    }
    return pack, {name: f"Sector {n % SECTORS}" for n, name in enumerate(names)}


def seconds_to_open(path):
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        start = time.perf_counter()
        page.goto(path.as_uri())
        # Playwright's own waiting looks only every half second.
        while not page.evaluate("document.body.dataset.drawn"):
            time.sleep(0.02)
        return time.perf_counter() - start


def main(path):
    pack, sectors = results()
    start = time.perf_counter()
    tf.report(pack, path, groups=sectors)
    writing = time.perf_counter() - start
    opening = seconds_to_open(path)
    print(
        f"{path.stat().st_size / 1e6:.1f} MB, written in {writing:.2f} s, open in {opening:.2f} s"
    )
    if writing > MOST_TO_WRITE or opening > MOST_TO_OPEN:
        sys.exit("Too slow.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(sys.argv[1] if sys.argv[1:] else f"{folder}/pack.html").resolve())
