"""Ctrl-C leaves no worker running and no half-written file.

Each test signals only a child that it started, in a process group of its own.
"""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import pytest

import tailfolio as tf

pytestmark = pytest.mark.skipif(os.name != "posix", reason="This needs process groups.")

# A shell that runs the tests in the background would have its children ignore the signal.
HEAR = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
STUDY = """
import os, time, tailfolio as tf

CALLER = os.getpid()

class Stuck(tf.RiskMeasure):
    def risk(self, losses, probabilities):
        if os.getpid() != CALLER:
            print("ready", flush=True)
            time.sleep(120)
        return probabilities @ losses

    def gradient(self, losses, probabilities):
        return probabilities

problem = tf.Problem(tf.sample_market().window(last=100)).minimize(Stuck())
tf.stability(problem, draws=40, seed=0, n_jobs=2)
"""
COMMAND = """
import os, sys, time
from tailfolio.cli import main

def slow_disk(descriptor):
    print("ready", file=sys.__stdout__, flush=True)
    time.sleep(120)

os.fsync = slow_disk
sys.exit(main(["optimize", "returns.csv", *sys.argv[1:]]))
"""


@contextmanager
def started(script, folder, *arguments):
    """The child, once it says that it is ready. Whatever is left of its group is then ended."""
    command = [sys.executable, "-c", HEAR + script, *arguments]
    with subprocess.Popen(
        command, cwd=folder, stdout=subprocess.PIPE, text=True, start_new_session=True
    ) as child:
        try:
            assert "ready" in child.stdout.readline()
            yield child
        finally:
            with suppress(ProcessLookupError):
                os.killpg(child.pid, signal.SIGKILL)


def running_in_group(group):
    psutil = pytest.importorskip("psutil")
    found = []
    for process in psutil.process_iter():
        with suppress(ProcessLookupError, psutil.NoSuchProcess):
            if os.getpgid(process.pid) == group and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process.pid)
    return found


@pytest.mark.parametrize("send", ["kill", "killpg"], ids=["the caller", "the whole group"])
def test_an_interrupted_study_leaves_no_worker_and_no_file(send, tmp_path, monkeypatch):
    monkeypatch.setenv("JOBLIB_TEMP_FOLDER", str(tmp_path))
    with started(STUDY, tmp_path) as child:
        assert len(running_in_group(child.pid)) >= 3
        getattr(os, send)(child.pid, signal.SIGINT)
        assert child.wait(30) == -signal.SIGINT
        deadline = time.monotonic() + 20
        while running_in_group(child.pid) and time.monotonic() < deadline:
            time.sleep(0.05)
        assert running_in_group(child.pid) == []
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(("flag", "name"), [("--output", "old.csv"), ("--report", "old.html")])
def test_a_command_interrupted_as_it_writes_leaves_the_old_file(flag, name, tmp_path):
    tf.sample_market().returns.tail(100).to_csv(tmp_path / "returns.csv")
    (tmp_path / name).write_text("old")
    with started(COMMAND, tmp_path, flag, name) as child:
        child.send_signal(signal.SIGINT)
        assert child.wait(30) == 130
    assert {path.name for path in tmp_path.iterdir()} == {name, "returns.csv"}
    assert (tmp_path / name).read_text() == "old"
