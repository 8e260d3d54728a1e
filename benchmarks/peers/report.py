"""The saved results as Markdown."""

import math

import numpy as np
from timing import RUNS, duration, figure, table

from .jobs import UNRATED

EXACT = 1e-6  # A target counts as met only if our error is within this.
FEASIBLE = 1e-7  # An answer that breaks a limit by more cannot be the best.

NOTES = f"""\
- Time is from a DataFrame to weights, in a warm process, with one process running at a time. It is
  the median of {", ".join(f"{runs} runs under {limit:g} s" for limit, runs in RUNS.items())},
  and a single run above that. Studies use one process on both sides.
- A peer's other solvers are stopped once they are slower than its best. The ratio is to the
  quickest peer, except for cvqp at its default tolerances. "cvxpy" is the full textbook model.
- Memory is the peak above the level before the call.
- Error is the objective's relative distance from the best feasible answer; it is negative where
  breaking a limit paid. A study shows its worst portfolio. A dash means there is no other answer.
- Breach is the most that a limit is passed by: in weight, or as a share of a limit on risk.
- A target is met only if our error is within {EXACT:.0e} and our breach within {FEASIBLE:.0e}."""


def render(results: dict[str, dict]) -> str:
    """`results` has, by job, its title, size, target and entries. The first entry is ours."""
    header = ["Job", "Size", "tailfolio", "Quickest peer", "Peer's time", "Ratio", "Target", "Met"]
    columns = ["Job", "Contender", "Time", "Runs", "Memory", "Error", "Breach", "Binding limits"]
    parts = [
        table(header, [summary(job) for job in results.values()]),
        table(columns, [row for job in results.values() for row in details(job)]),
        describe_setting([entry for job in results.values() for entry in job["entries"]]),
    ]
    return "\n\n".join(parts) + "\n"


def describe_setting(entries: list[dict]) -> str:
    """The method, and the machines, days and versions of these entries."""
    facts = {
        "Machine": {entry["machine"] for entry in entries if "machine" in entry},
        "Measured on": {entry["date"] for entry in entries},
        "Environment": {entry["versions"] for entry in entries if "versions" in entry},
    }
    lines = [f"- {name}: {each}" for name, kept in facts.items() for each in sorted(kept)]
    return "\n".join([NOTES, "", *lines])


def breach(entry: dict) -> float:
    return max(0.0, *entry["excesses"].values())


def error(entry: dict, entries: list[dict]) -> float:
    rivals = [e for e in entries if e["task"] == entry["task"] and "objectives" in e]
    feasible = [rival["objectives"] for rival in rivals if breach(rival) <= FEASIBLE]
    if len(rivals) < 2 or not feasible:
        return math.nan
    best = np.min(feasible, axis=0)
    return max((entry["objectives"] - best) / np.abs(best), key=abs)


def summary(job: dict) -> list[str]:
    ours, *peers = job["entries"]
    rated = [peer for peer in peers if (peer["name"], peer["solver"]) != UNRATED]
    finished = [peer for peer in rated if "seconds" in peer]
    usable = finished or [peer for peer in rated if "at_least" in peer]
    row, judged = [job["title"], job["size"], time_of(ours)], job["target"] is not None
    target = f"{job['target']}x" if judged else "-"
    if not usable:
        return [*row, "none finished", "-", "-", target, "-"]
    peer = min(usable, key=_seconds)
    row += [_label(peer), time_of(peer)]
    if "seconds" not in ours:
        return [*row, "-", target, "no"]
    ratio = _seconds(peer) / ours["seconds"]
    if error(ours, job["entries"]) > EXACT or breach(ours) > FEASIBLE:
        met = "no: inexact"
    elif judged and ratio >= job["target"]:
        met = "yes"
    else:
        met = "no" if judged and finished else "-"
    return [*row, f"{'' if finished else 'over '}{math.floor(10 * ratio) / 10}x", target, met]


def details(job: dict) -> list[list]:
    rows = []
    for entry in job["entries"]:
        row = ["" if rows else f"{job['title']}, {job['size']}", _label(entry), time_of(entry)]
        if "seconds" in entry:
            limits = {k: v for k, v in entry["excesses"].items() if k not in ("budget", "bounds")}
            row += [
                entry["runs"],
                figure(entry["megabytes"], "{:,.0f} MB"),
                figure(error(entry, job["entries"]), "{:.0e}").replace("0e+00", "0"),
                f"{breach(entry):.0e}".replace("0e+00", "0"),
                "" if rows else ", ".join(k for k, excess in limits.items() if excess > -1e-5),
            ]
        rows.append(row)
    return rows


def _seconds(entry: dict) -> float:
    return entry.get("seconds") or entry["at_least"]


def time_of(entry: dict) -> str:
    return entry.get("failure") or duration(entry["seconds"])


def _label(entry: dict) -> str:
    return f"{entry['name']} ({entry['solver']})" if entry["solver"] else entry["name"]
