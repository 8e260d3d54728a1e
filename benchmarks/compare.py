"""Time tailfolio beside other libraries on the same input, and write the table.

The peers are installed on first use, in environments of their own. Results are saved as JSON beside
the table after every entry. A later run replaces the jobs that it is given and keeps the others.
"""

import argparse
import datetime
import functools
import json
import sys
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from market import market
from peers import tasks
from peers.environments import NotInstalled, python_for
from peers.jobs import CONTENDERS, JOBS, STOCKS, UNRATED, Job
from peers.report import render
from peers.with_tailfolio import limit_for
from peers.worker import frame
from timing import FOLDER, duration, in_subprocess, machine

import tailfolio as tf


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add, flag = parser.add_argument, {"action": "store_true"}
    add("--quick", **flag, help="a tenth of the scenarios; the targets are not judged")
    add("--only", nargs="+", choices=JOBS, default=JOBS, metavar="NAME", help=", ".join(JOBS))
    add("--prices", type=Path, metavar="FILE", help="for the stock rows, in place of a simulation")
    add("--timeout", type=float, default=120, metavar="S", help="seconds a solve may take (120)")
    add("--output", type=Path, metavar="FILE.md", help="by default in benchmarks/results")
    add("--environments", type=Path, default=FOLDER, metavar="FOLDER", help="for the peers")
    add("--all-solvers", **flag, help="also try HiGHS's interior point, ECOS and SCS")
    add("--resume", **flag, help="measure only the entries that are not saved yet")
    add("--ours", **flag, help="measure tailfolio again, and keep the peers' saved entries")
    options = parser.parse_args()
    if options.prices and not options.prices.is_file():
        parser.error(f"there is no file {options.prices}")
    options.output = options.output or FOLDER / f"results/{'quick' if options.quick else 'full'}.md"
    return options


@functools.cache
def stock_returns(prices: Path) -> np.ndarray:
    return tf.read_scenarios(prices, kind="prices").returns.to_numpy()


def load(job: Job, prices: Path | None) -> tuple[np.ndarray, str]:
    """The returns for a job, and how to describe them."""
    if job.assets is not STOCKS:
        returns, kind = market(job.rows, job.assets), ""
    elif prices:
        returns, kind = stock_returns(prices), " stocks"
    else:
        returns, kind = market(8_312, 20), " simulated"
    returns = returns[-job.rows :]
    if job.task != "walk_forward":
        return returns, f"{len(returns):,} x {returns.shape[1]}{kind}"
    windows = (len(returns) - tasks.WINDOW) // tasks.EVERY  # skfolio drops a short last period.
    size = f"{windows} windows x {returns.shape[1]}{kind}"
    return returns[: tasks.WINDOW + windows * tasks.EVERY], size


def measure(name: str, order: dict, returns: np.ndarray, environments: Path) -> dict:
    """One contender's timing, from a process of its own, with its answer scored."""
    module, environment = CONTENDERS[name]
    entry = {"name": name, "machine": machine(), "date": str(datetime.date.today()), **order}
    try:
        python = python_for(environment, name, environments)
    except NotInstalled as error:
        return {**entry, "failure": f"not installed: {error}"}
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := str(Path(folder, "returns.npy")), returns)
        entry |= in_subprocess(python, "peers.worker", {**order, "module": module, "path": path})
    if "answer" in entry:
        weights = np.array(entry.pop("answer"))
        entry |= tasks.score(order["task"], returns, order["limit"], weights)._asdict()
    return entry


def entries(job: Job, returns: np.ndarray, known: dict, options) -> Iterator[dict]:
    """Ours and then each peer's, measured unless they are `known`."""
    limit = limit_for(job.task, frame(returns))
    given = f"{np.abs(returns).sum():.10g} {limit}"  # Tells saved entries on other input apart.
    for name, solvers in {"tailfolio": ("",), **job.peers}.items():
        task = job.task if name == "tailfolio" else job.peer_task or job.task
        patience = options.timeout
        for solver in solvers:
            key = (name, solver, task, given)
            if key not in known:
                order = {"task": task, "limit": limit, "solver": solver, "patience": patience}
                known[key] = {"given": given, **measure(name, order, returns, options.environments)}
                outcome = known[key].get("failure") or duration(known[key]["seconds"])
                print(f"  {name} {solver}".rstrip() + f": {outcome}", file=sys.stderr)
            if "seconds" in known[key] and (name, solver) != UNRATED:
                # The margin allows for noise, and for a first run that is slower than the rest.
                patience = min(patience, 1.1 * known[key]["seconds"] + 1)
            yield known[key]


def by_key(entries: Iterable[dict]) -> dict[tuple, dict]:
    return {(e["name"], e["solver"], e["task"], e["given"]): e for e in entries}


def main() -> None:
    options = arguments()
    options.output.parent.mkdir(parents=True, exist_ok=True)
    store = options.output.with_suffix(".json")
    results = json.loads(store.read_text()) if store.exists() else {}
    saved = [entry for job in results.values() for entry in job["entries"]]
    known = by_key(
        e for e in saved if options.resume or (options.ours and e["name"] != "tailfolio")
    )
    for name in options.only:
        job = JOBS[name].shrunk() if options.quick else JOBS[name]
        job = job.with_all_solvers() if options.all_solvers else job
        returns, size = load(job, options.prices)
        print(f"{name}: {job.title}, {size}", file=sys.stderr)
        earlier = by_key(results.get(name, {}).get("entries", []))
        target, done = None if options.quick else job.target, []
        for entry in entries(job, returns, known, options):
            done.append(entry)
            valid = [
                known[k] for k, e in earlier.items() if k in known and e["given"] == entry["given"]
            ]
            kept = list(by_key(done + valid).values())
            results[name] = {"title": job.title, "size": size, "target": target, "entries": kept}
            results = {each: results[each] for each in JOBS if each in results}
            store.write_text(json.dumps(results, indent=1))
            options.output.write_text(render(results))
    print(render(results))


if __name__ == "__main__":
    main()
