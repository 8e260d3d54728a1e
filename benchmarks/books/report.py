"""The results on the institutional books as Markdown."""

from peers.report import EXACT, FEASIBLE, breach, describe_setting, details, error, summary, time_of
from timing import figure, table

from .jobs import JOBS

MOST_SECONDS, MOST_MATRICES = 60, 3  # For the wide book: its time, and memory beside its matrix's.
MOST_SOLVES = 5  # For a diagnosis, beside the feasible mandate.
MOST_SLOWDOWN = 2  # For route="auto", beside the quickest named route.


def render(results: dict[str, dict]) -> str:
    """`results` has, by job, its title, size, target and entries. The first entry is ours."""
    solved = {name: job for name, job in results.items() if name != "diagnosis"}
    raced = [_without_routes(job) for name, job in solved.items() if JOBS[name].peers]
    tables = [
        (
            ["Job", "Size", "tailfolio", "Quickest peer", "Peer's time", "Ratio", "Target", "Met"],
            [summary(job) for job in raced],
        ),
        (
            ["Job", "Size", "tailfolio", "Measured", "Target", "Met"],
            [row for name, job in results.items() for row in _own_targets(name, job)],
        ),
        (
            ["Job", "auto", "Named routes", "auto over the quickest", "Met"],
            [row for job in solved.values() for row in _routes(job)],
        ),
        (
            ["Job", "Contender", "Time", "Runs", "Memory", "Error", "Breach", "Binding limits"],
            [row for job in solved.values() for row in details(job)],
        ),
        (["Job", "Objective, as minimised"], [_objective(job) for job in solved.values()]),
    ]
    entries = [entry for job in results.values() for entry in job["entries"]]
    parts = [table(header, rows) for header, rows in tables if rows]
    return "\n\n".join([*parts, describe_setting(entries)]) + "\n"


def _without_routes(job: dict) -> dict:
    ours, *others = job["entries"]
    return {**job, "entries": [ours, *(each for each in others if each["name"] != "tailfolio")]}


def _objective(job: dict) -> list[str]:
    """Ours. A gain is a negative cost, and parity's is CVaR over the geometric mean weight."""
    [objective] = job["entries"][0].get("objectives", [float("nan")])
    return [job["title"], figure(objective, "{:.10g}")]


def _own_targets(name: str, job: dict) -> list[list[str]]:
    ours, *others = job["entries"]
    row = [job["title"], job["size"], time_of(ours)]
    if JOBS[name].peers:
        return []
    if "seconds" not in ours:
        return [[*row, "-", "-", "no"]]
    if name == "diagnosis":
        return [row, *(_diagnosis(job, ours, clash) for clash in others)]
    if JOBS[name].yardstick:
        yardstick, most = others[0], JOBS[name].target
        ratio = ours["seconds"] / yardstick.get("seconds", float("nan"))
        measured = f"{ratio:.1f}x least CVaR ({time_of(yardstick)})"
        return [[*row, measured, f"at most {most}x", _verdict(job, ratio <= most)]]
    # The matrix itself was in memory before the call.
    matrices = 1 + ours["megabytes"] / ours["matrix_megabytes"]
    met = ours["seconds"] < MOST_SECONDS and matrices <= MOST_MATRICES
    target = f"{MOST_SECONDS} s on two threads, {MOST_MATRICES}x"
    return [[*row, f"peak memory {matrices:.1f}x the matrix", target, _verdict(job, met)]]


def _diagnosis(job: dict, feasible: dict, clash: dict) -> list[str]:
    row, target = [f"... and {clash['solver']}", "", time_of(clash)], f"at most {MOST_SOLVES}"
    if "seconds" not in clash:
        return [*row, "-", target, "no"]
    solves, (limits, remedies) = clash["seconds"] / feasible["seconds"], clash["answer"]
    measured = f"{solves:.1f} solves (limits {limits:.0f}, remedies {remedies:.0f})"
    return [*row, measured, target, _verdict(job, solves <= MOST_SOLVES)]


def _routes(job: dict) -> list[list[str]]:
    ours, *others = job["entries"]
    named = [each for each in others if (each["name"], each["task"]) == ("tailfolio", ours["task"])]
    if not named or "seconds" not in ours:
        return []
    times = "; ".join(f"{each['solver']} {_time_or_refusal(each)}" for each in named)
    ratio = ours["seconds"] / min(each.get("seconds", ours["seconds"]) for each in named)
    finished = any("seconds" in each for each in named)
    measured = f"{ratio:.2f}" if finished else "under 1"
    return [[job["title"], time_of(ours), times, measured, _verdict(job, ratio <= MOST_SLOWDOWN)]]


def _time_or_refusal(entry: dict) -> str:
    return "does not take it" if "InputError" in entry.get("failure", "") else time_of(entry)


def _verdict(job: dict, met: bool) -> str:
    ours = job["entries"][0]
    if "objectives" in ours and (error(ours, job["entries"]) > EXACT or breach(ours) > FEASIBLE):
        return "no: inexact"
    if not job["judged"]:
        return "-"
    return "yes" if met else "no"
