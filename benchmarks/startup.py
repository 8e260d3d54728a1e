"""What a user waits for before any work: imports, the command's help, and a tiny solve."""

import os
import shutil
import subprocess
import sys
import sysconfig
from functools import partial

from market import market
from peers.worker import frame
from timing import duration, last_words, machine, table, timed, versions

import tailfolio as tf

SOLVE = "import tailfolio as tf; tf.solve(tf.Problem(tf.sample_market()).minimize(tf.CVaR(0.95)))"
COMMAND = shutil.which("tailfolio", path=sysconfig.get_path("scripts")) or "tailfolio"
PROCESSES = {
    "`import pandas`": [sys.executable, "-c", "import pandas"],
    "Python alone": [sys.executable, "-c", "pass"],
    "`import tailfolio`": [sys.executable, "-c", "import tailfolio"],
    "`import tailfolio`, and a first name": [sys.executable, "-c", "from tailfolio import CVaR"],
    "`tailfolio --help`": [COMMAND, "--help"],
    "Import, and a first solve": [sys.executable, "-c", SOLVE],
}


def process_rows() -> list[list[object]]:
    rows, pandas = [], None
    caching = {**os.environ, "PYTHONDONTWRITEBYTECODE": ""}  # An installed package is compiled.
    for name, command in PROCESSES.items():
        launch = partial(subprocess.run, command, capture_output=True, text=True, env=caching)
        if (first := launch()).returncode:  # This run also compiles the modules.
            rows.append([name, f"failed: {last_words(first)}"])
            continue
        timing = timed(launch)
        pandas = pandas or timing.seconds
        rows.append([name, duration(timing.seconds), timing.runs, f"{timing.seconds / pandas:.2f}"])
    return rows


def solve_rows() -> list[list[object]]:
    rows, returns = [], frame(market(250, 5))
    for measure in (tf.CVaR(0.95), tf.EVaR(0.95), tf.Expectile(0.99), tf.Variance()):

        def work(measure: tf.RiskMeasure = measure) -> None:
            tf.solve(tf.Problem(returns).minimize(measure))

        work()
        timing = timed(work)
        rows.append([measure, duration(timing.seconds), timing.runs])
    return rows


if __name__ == "__main__":
    print(table(["A new process", "Time", "Runs", "Times pandas"], process_rows()), end="\n\n")
    print(table(["A warm solve of 250 x 5", "Time", "Runs"], solve_rows()))
    print(f"\n{machine()}\n{versions()}")
