"""Time tailfolio on institutional books, beside plain cvxpy, skfolio and cvqp, and write the table.

Every contender has one thread, but for the wide book's two. Results are saved as JSON beside the
table after every job. A later run replaces the jobs that it is given and keeps the others.
"""

import argparse
import datetime
import json
import os
import sys
import typing
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from books.jobs import JOBS
from books.report import render
from books.with_tailfolio import CLASHES
from peers.environments import NotInstalled, python_for
from peers.jobs import CONTENDERS
from timing import FOLDER, duration, in_subprocess

import tailfolio as tf

ROUTES = typing.get_args(typing.get_type_hints(tf.solve)["route"])
SETTINGS = {"cvxpy": "Clarabel", "skfolio": "Clarabel", "cvqp": "tolerance 1e-6"}
SIDE_BY_SIDE = "- Some peers ran two at a time, each on one thread.\n"


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add, flag = parser.add_argument, {"action": "store_true"}
    add("--only", nargs="+", choices=JOBS, default=JOBS, metavar="NAME", help=", ".join(JOBS))
    add("--quick", **flag, help="a tenth of the scenarios and assets; the targets are not judged")
    add("--seed", type=int, default=1, help="of the market (1)")
    add("--no-peers", **flag, help="measure tailfolio alone, and keep the peers' saved entries")
    add("--no-routes", **flag, help="leave out the named routes")
    add("--side-by-side", **flag, help="run a job's two peers at once, each to its end")
    add("--timeout", type=float, default=300, metavar="S", help="seconds a solve may take (300)")
    add("--output", type=Path, metavar="FILE.md", help="by default in benchmarks/results")
    add("--environments", type=Path, default=FOLDER, metavar="FOLDER", help="for the peers")
    options = parser.parse_args()
    options.shrink = 10 if options.quick else 1
    name = f"institutional-{'quick' if options.quick else 'full'}-{options.seed}.md"
    options.output = options.output or FOLDER / "results" / name
    return options


def measure(job: str, name: str, setting: str, patience: float, options, task: str = "") -> dict:
    """One contender's timing and score, from a process of its own."""
    module, environment = CONTENDERS[name]
    task = task or JOBS[job].task
    order = {"module": module, "job": job, "task": task, "setting": setting, "patience": patience}
    order |= {"seed": options.seed, "shrink": options.shrink, "threads": 2 if job == "wide" else 1}
    entry = {"name": name, "solver": setting, "date": str(datetime.date.today()), **order}
    try:
        python = python_for(environment, name, options.environments)
        entry |= in_subprocess(python, "books.worker", order)
    except NotInstalled as error:
        entry["failure"] = f"not installed: {error}"
    outcome = entry.get("failure") or duration(entry["seconds"])
    print(f"  {name} {setting}: {outcome}", file=sys.stderr)
    return entry


def patience_beside(entries: list[dict], options) -> float:
    """Enough to show that a contender is no quicker than these, with a margin for noise."""
    times = [1.1 * entry["seconds"] + 1 for entry in entries if "seconds" in entry]
    return min([options.timeout, *times])


def our_entries(job: str, options) -> list[dict]:
    """route="auto" first, then what it is measured against."""
    if job == "diagnosis":
        return [
            measure(job, "tailfolio", each, options.timeout, options) for each in ["", *CLASHES]
        ]
    entries = [measure(job, "tailfolio", "auto", options.timeout, options)]
    patience = patience_beside(entries, options)
    if JOBS[job].yardstick:
        entries.append(measure(job, "tailfolio", "auto", options.timeout, options, "least_cvar"))
        entries[-1]["solver"] = "least CVaR"
    if not options.no_routes:
        named = [route for route in ROUTES if route != "auto"]
        entries += [measure(job, "tailfolio", route, patience, options) for route in named]
    return entries


def peer_entries(job: str, options) -> list[dict]:
    def run(name: str, patience: float = options.timeout) -> dict:
        return measure(job, name, SETTINGS[name], patience, options)

    if options.side_by_side:
        with ThreadPoolExecutor(2) as pool:
            return [{**each, "side_by_side": True} for each in pool.map(run, JOBS[job].peers)]
    entries: list[dict] = []
    for name in JOBS[job].peers:
        entries.append(run(name, patience_beside(entries, options)))
    return entries


def saved_peers(saved: dict, options) -> list[dict]:
    """Those that were given the same input."""
    peers = [entry for entry in saved.get("entries", []) if entry["name"] != "tailfolio"]
    return [e for e in peers if (e["seed"], e["shrink"]) == (options.seed, options.shrink)]


def main() -> None:
    options = arguments()
    os.environ["RAYON_NUM_THREADS"] = "1"  # Clarabel's threads, which threadpoolctl cannot limit.
    options.output.parent.mkdir(parents=True, exist_ok=True)
    store = options.output.with_suffix(".json")
    results = json.loads(store.read_text()) if store.exists() else {}
    for name in options.only:
        job = JOBS[name]
        size = f"{job.scenarios // options.shrink:,} x {job.assets // options.shrink:,}"
        print(f"{name}: {job.title}, {size}", file=sys.stderr)
        entries = our_entries(name, options)
        if options.no_peers:
            entries += saved_peers(results.get(name, {}), options)
        else:
            entries += peer_entries(name, options)
        judged = {"judged": not options.quick, "target": None if options.quick else job.target}
        results[name] = {"title": job.title, "size": size, "entries": entries, **judged}
        results = {each: results[each] for each in JOBS if each in results}
        shared = any("side_by_side" in e for each in results.values() for e in each["entries"])
        store.write_text(json.dumps(results, indent=1))
        options.output.write_text(render(results) + (SIDE_BY_SIDE if shared else ""))
    print(options.output.read_text())


if __name__ == "__main__":
    main()
