"""Past a stated limit the refusal comes before the memory is asked for."""

import subprocess
import sys

import pytest

SCRIPT = """
import resource, sys, tempfile
from pathlib import Path
import cvxpy, numpy as np, psutil, tailfolio as tf

market, folder = tf.sample_market(), Path(tempfile.mkdtemp(dir=sys.argv[1]))
base = tf.Problem(market).minimize(tf.CVaR(0.95))
row = np.linspace(-0.01, 0.01, 100)
(folder / "large.toml").write_text("format = 1\\n" + "# padding\\n" * 1_100_000)
(folder / "deep.toml").write_text("format = 1\\nx = " + "[" * 50_000 + "]" * 50_000)
tf.solve(base, route="conic")
cap = psutil.Process().memory_info().vms + 2**29
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))

def least(returns):
    return tf.Problem(returns).minimize(tf.EVaR(0.95))

cases = {
    "scenarios": lambda: tf.Scenarios(np.broadcast_to(row, (2 * 10**8, 100))),
    "assets": lambda: tf.solve(least(np.random.default_rng(0).normal(0, 0.01, (5, 20_000)))),
    "generated": lambda: tf.bootstrap(market, 10**10),
    "copula": lambda: tf.copula_simulation(market, 10**10),
    "conic": lambda: tf.solve(least(np.broadcast_to(row, (600_000, 100))), route="conic"),
    "spectral": lambda: tf.solve(base.minimize(tf.Spectral.power(3)), route="conic"),
    "sweep": lambda: tf.sweep(base, {"budget": range(10**4), "bounds": range(10**4)}),
    "large file": lambda: tf.load_problem(folder / "large.toml"),
    "deep file": lambda: tf.load_problem(folder / "deep.toml"),
}
for name, case in cases.items():
    try:
        case()
    except tf.InputError as error:
        print(f"{name}: {error}".replace(chr(10), " "))
"""

EXPECTED = {
    "scenarios": "100,000,000 scenarios",
    "assets": "at most 10,000 assets",
    "generated": "100,000,000 scenarios",
    "copula": "100,000,000 scenarios",
    "conic": "at most 50,000,000",
    "spectral": "1,000",
    "sweep": "100,000",
    "large file": "10,000,000 bytes",
    "deep file": "nest",
}


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on memory")
def test_refusals_under_a_cap_on_memory(tmp_path):
    pytest.importorskip("psutil")
    command = [sys.executable, "-c", SCRIPT, tmp_path]
    run = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
    assert run.returncode == 0, run.stderr
    messages = dict(line.split(": ", 1) for line in run.stdout.splitlines())
    for name, words in EXPECTED.items():
        assert words in messages[name]
