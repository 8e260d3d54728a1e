"""A process that has solved can fork, and its child can solve."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="This system cannot fork.")

START = """
import os, signal, highspy, numpy as np, tailfolio as tf

def solve_then_fork(problem, **options):
    expected = tf.solve(problem, **options).objective
    if os.fork() == 0:
        signal.alarm(30)
        os._exit(int(abs(tf.solve(problem, **options).objective / expected - 1) > 1e-6))
    assert os.wait()[1] == 0, options
"""
# On few cores HiGHS starts no thread of its own accord, so the script asks it for four.
HIGHS = """
returns = np.random.default_rng(0).normal(size=(60, 8))
problem = tf.Problem(returns).minimize(tf.CVaR(0.9)).subject_to(tf.MaxAssets(3))
for options in ({}, {"route": "conic", "solver": "HIGHS"}):
    highspy.Highs.resetGlobalScheduler(True)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 4)
    highs.run()
    solve_then_fork(problem, **options)
"""
CLARABEL = """
returns = np.random.default_rng(0).normal(size=(900, 600))
solve_then_fork(tf.Problem(returns).minimize(tf.Variance()))
"""


@pytest.mark.parametrize("script", [HIGHS, CLARABEL], ids=["HiGHS", "Clarabel"])
def test_a_child_does_not_wait_for_a_solvers_threads(script):
    subprocess.run([sys.executable, "-c", START + script], check=True)
