"""Time and added memory of least CVaR and EVaR as the scenarios and the assets grow.

Each solve has a process of its own. "Products" is the time in units of one `R @ w`, and memory is
the peak above the level after `R` is loaded.
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path

import numpy as np
from market import market
from timing import duration, figure, in_subprocess, machine, table, timed, versions

import tailfolio as tf

MEASURES = {"CVaR": tf.CVaR(0.95), "EVaR": tf.EVaR(0.95)}
SCENARIOS = (1_000, 3_000, 10_000, 30_000, 100_000, 300_000, 1_000_000)
ASSETS = (20, 50, 100, 200, 500, 1_000, 2_000)
HEADER = ["Size", "Measure", "Time", "Runs", "Products", "Added memory", "Share of R", "Route"]


def solve_file(path: str, measure: str, mapped: bool, patience: float) -> dict:
    """What each subprocess does."""
    returns = np.load(path, mmap_mode="r" if mapped else None)
    tf.solve(tf.Problem(market(3_000, 20)).minimize(MEASURES[measure]))  # Loads the solvers.
    weights = np.ones(returns.shape[1], returns.dtype)
    product = timed(lambda: returns @ weights)  # This also reads a mapped file in.
    timing = timed(lambda: tf.solve(tf.Problem(returns).minimize(MEASURES[measure])), patience)
    return {**timing._asdict(), "answer": timing.answer.route, "product": product.seconds}


def measure(returns: np.ndarray, timeout: float, mapped: bool = False) -> dict[str, dict]:
    """By measure, the subprocess's reply, with the size of the matrix."""
    replies, size = {}, "{:,} x {:,}".format(*returns.shape)
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := str(Path(folder, "returns.npy")), returns)
        for name in MEASURES:
            order = {"path": path, "measure": name, "mapped": mapped, "patience": timeout}
            reply = in_subprocess(sys.executable, "scaling", order)
            replies[name] = {**reply, "size": size, "matrix": returns.nbytes / 1e6}
            print(*row(name, replies[name])[:3], file=sys.stderr)
    return replies


def row(name: str, reply: dict) -> list[object]:
    if "failure" in reply:
        return [reply["size"], name, reply["failure"]]
    seconds, added = reply["seconds"], reply["megabytes"]
    times = [duration(seconds), reply["runs"], f"{seconds / reply['product']:,.0f}"]
    memory = [figure(added, "{:,.0f} MB"), figure(added / reply["matrix"], "{:.0%}")]
    return [reply["size"], name, *times, *memory, reply["answer"]]


def show(title: str, results: list[dict[str, dict]]) -> None:
    rows = [row(name, result[name]) for name in MEASURES for result in results]
    print(f"### {title}\n\n{table(HEADER, rows)}\n", flush=True)


def seconds_by_size(series: dict[int, dict[str, dict]], name: str) -> dict[int, float]:
    return {size: r[name]["seconds"] for size, r in series.items() if "seconds" in r[name]}


def plot(panels: dict[str, dict[int, dict[str, dict]]], path: Path) -> None:
    """Seconds against size, side by side. Each key says what the size counts."""
    import plotly.express as px

    points = [
        {"Panel": panel, "Measure": name, "Size": size, "Seconds": seconds}
        for panel, series in panels.items()
        for name in MEASURES
        for size, seconds in seconds_by_size(series, name).items()
    ]
    axes = {"x": "Size", "y": "Seconds", "log_x": True, "log_y": True}
    chart = px.line(points, color="Measure", facet_col="Panel", markers=True, **axes)
    chart.update_layout(template="plotly_white").update_xaxes(matches=None)
    chart.for_each_annotation(lambda title: title.update(text=title.text.removeprefix("Panel=")))
    path.parent.mkdir(parents=True, exist_ok=True)
    chart.write_image(path, width=800, height=340)


def show_growth(series: dict[int, dict[str, dict]]) -> None:
    for name in MEASURES:
        times = seconds_by_size(series, name)
        steps = [times[10 * size] / times[size] for size in times if 10 * size in times]
        if steps:
            print(
                f"{name}: ten times the scenarios cost at most {max(steps):.1f} times the time.\n"
            )


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add, sizes = parser.add_argument, {"nargs": "*", "type": int, "metavar": "N"}
    add("--scenarios", **sizes, default=SCENARIOS, help="the series at 100 assets")
    add("--assets", **sizes, default=ASSETS, help="the series at a fixed number of scenarios")
    add("--rows", type=int, default=10_000, metavar="N", help="that fixed number (10,000)")
    add("--prices", type=Path, metavar="FILE", help="also solve this file")
    add("--drop", nargs="+", default=[], metavar="COLUMN", help="from it, such as an index")
    add("--plot", type=Path, metavar="FILE.svg", help="draw the two series; needs kaleido")
    add("--timeout", type=float, default=60, metavar="S", help="seconds a solve may take (60)")
    add("--order", type=json.loads, help=argparse.SUPPRESS)
    return parser.parse_args()


def main(options: argparse.Namespace) -> None:
    timeout, panels = options.timeout, {}
    if options.prices:
        history = tf.read_scenarios(options.prices, kind="prices").returns
        returns = history.drop(columns=options.drop).to_numpy()
        show(options.prices.name, [measure(returns, timeout)])
    if options.scenarios:
        series = {size: measure(market(size, 100), timeout) for size in sorted(options.scenarios)}
        show("More scenarios", list(series.values()))
        show_growth(series)
        panels["Scenarios, on 100 assets"] = series
        single = market(max(series), 100).astype(np.float32)
        show("A memory-mapped float32 file", [measure(single, timeout, mapped=True)])
    if options.assets:
        series = {n: measure(market(options.rows, n), timeout) for n in sorted(options.assets)}
        show("More assets", list(series.values()))
        panels[f"Assets, on {options.rows:,} scenarios"] = series
    print(f"{machine()}\n{versions()}")
    if options.plot and panels:
        plot(panels, options.plot)


if __name__ == "__main__":
    options = arguments()
    if options.order:
        print(json.dumps(solve_file(**options.order)))
    else:
        main(options)
