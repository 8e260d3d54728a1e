"""A monthly rebalance that can run unattended: prices and positions in, an orders file out.

    0 7 1 * *  python monthly_rebalance.py /srv/book

The folder holds prices.csv, and positions.csv with the columns asset and shares and a row named
cash. With no folder it makes up a book. It exits with 2 on bad input, 3 if the mandate has no
solution, and 4 if the orders would break a limit; then there is no orders.csv.
"""

import sys
import tempfile
from pathlib import Path

import tailfolio as tf

COST = 0.001


def plan_trades(folder):
    prices = tf.read_table(folder / "prices.csv")
    shares = tf.read_values(folder / "positions.csv", "shares")
    cash = shares.pop("cash") if "cash" in shares else 0
    holdings = tf.weights_from_shares(shares, prices, cash)
    problem = (
        tf.Problem(tf.Scenarios.from_prices(prices).window(last=756), holdings)
        .minimize(tf.CVaR(0.95) + tf.TradingCost(COST) / 21)
        .subject_to(bounds=tf.Bounds(0, 0.3), turnover=tf.Turnover() <= 0.4)
    )
    return tf.trade_list(tf.solve(problem), prices, shares, cash, 10, COST, min_trade=2000)


def rebalance(folder):
    # Last month's orders must not pass for this month's if the run fails.
    (folder / "orders.csv").unlink(missing_ok=True)
    try:
        trades = plan_trades(folder)
    except (tf.InputError, tf.SolveError, OSError) as error:
        print(error, file=sys.stderr)
        return 3 if isinstance(error, tf.SolveError) else 2
    print(trades)
    if len(trades.breaches):
        return 4
    # A rename is atomic, so a reader finds the whole file or none.
    trades.table.to_csv(folder / "orders.partial")
    (folder / "orders.partial").replace(folder / "orders.csv")
    return 0


def make_up_a_book(folder):
    prices = (100 * (1 + tf.sample_market().returns).cumprod()).round(2)
    prices.to_csv(folder / "prices.csv")
    shares = (100_000 // prices.iloc[-1]).rename("shares")
    shares["cash"] = 25_000
    shares.to_csv(folder / "positions.csv", index_label="asset")
    return folder


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        status = rebalance(Path(sys.argv[1]) if sys.argv[1:] else make_up_a_book(Path(scratch)))
    if status:
        sys.exit(status)
