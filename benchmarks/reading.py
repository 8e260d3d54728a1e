"""Time to read a clean 100 MB CSV, against `pandas.read_csv`. The target is five times its time."""

import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from market import market

import tailfolio as tf

REPEATS = 3


def tables() -> Iterator[tuple[str, pd.DataFrame]]:
    days = pd.bdate_range("1985-01-01", periods=10_000, name="Date")
    prices = pd.DataFrame(100 * np.cumprod(1 + market(10_000, 1_100) / 2, axis=0), days)
    yield "daily prices", prices.add_prefix("S").round(4)
    yield "undated returns", pd.DataFrame(market(106_000, 100)).add_prefix("S").round(6)
    minutes = pd.date_range("2020-01-01", periods=480_000, freq="min", name="Time")
    returns = pd.DataFrame(market(480_000, 20) / 20, minutes)
    yield "intraday returns", returns.add_prefix("S").round(6)
    long = prices.iloc[:, :400].add_prefix("S").rename_axis(columns="Ticker").stack()
    yield "long prices", long.round(4).to_frame("Close")


def grouped_numbers(path: Path) -> None:
    """Numbers such as 1.234,50 need their marks checked, so compare them with plain ones."""
    prices = pd.DataFrame(2_000 + 1_000 * market(25_000, 100)).add_prefix("S")
    plain = prices.to_csv(sep=";", float_format="%.2f")
    grouped = prices.to_csv(sep=";", float_format="{:,.2f}".format)
    for name, text in (
        ("1234.50", plain),
        ("1.234,50", grouped.translate(str.maketrans(",.", ".,"))),
    ):
        path.write_text(text)
        print(f"25,000 rows of 100, as {name}: {seconds(partial(tf.read_table, path)):.2f}s")


def seconds(read: Callable[[], object]) -> float:
    start = time.perf_counter()
    read()
    return time.perf_counter() - start


def main() -> None:
    print(
        f"{'file':18}{'MB':>5}{'read_csv':>10}{'read_table':>12}{'read_scenarios':>16}{'ratio':>7}"
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        for name, table in tables():
            table.to_csv(path)
            readers = [partial(r, path) for r in (pd.read_csv, tf.read_table, tf.read_scenarios)]
            plain, numbers, whole = np.min([list(map(seconds, readers)) for _ in range(REPEATS)], 0)
            print(
                f"{name:18}{path.stat().st_size / 1e6:5.0f}{plain:9.2f}s{numbers:11.2f}s"
                f"{whole:15.2f}s{whole / plain:7.2f}"
            )
        grouped_numbers(path)


if __name__ == "__main__":
    main()
