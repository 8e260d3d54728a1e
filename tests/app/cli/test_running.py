import csv
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import tailfolio as tf

NAMES = ["[bold]", "=1+1", "\x1b[31mred", "日本[/]"]
COMMANDS = [
    "demo",
    "optimize prices.csv",
    "risk prices.csv --weights equal",
    "what-if prices.csv",
    "frontier prices.csv --points 3",
    "rebalance prices.csv --positions cash=1e6",
    "walk-forward prices.csv --window 300 --every 50",
    "backtest prices.csv --weights equal --window 350",
    "backtest prices.csv --weights equal --window 350 --method gaussian --method laplace",
]


def python(*arguments, **environment):
    command = [sys.executable, *arguments]
    return subprocess.run(command, capture_output=True, env=os.environ | environment, check=False)


def test_help_imports_nothing_heavy():
    script = (
        "import sys; from tailfolio.cli import main; main(['--help']); main(['risk', '--help']);"
        "sys.exit(bool({'numpy', 'pandas', 'scipy', 'cvxpy'} & set(sys.modules)))"
    )
    result = python("-c", script, PYTHONIOENCODING="ascii")
    assert result.returncode == 0, result.stderr
    assert b"walk-forward" in result.stdout


def test_an_ascii_pipe_gets_any_name(prices, tmp_path):
    prices.set_axis(NAMES, axis=1).to_csv(path := tmp_path / "names.csv")
    arguments = "-m", "tailfolio", "optimize", str(path), "--min-weight", "0.1"
    result = python(*arguments, PYTHONIOENCODING="ascii")
    assert result.returncode == 0, result.stderr
    assert rb"\u65e5" in result.stdout


def test_a_missing_file_exits_with_2_and_no_traceback(tmp_path):
    result = python("-m", "tailfolio", "optimize", str(tmp_path / "none.csv"), "--json")
    assert result.returncode == 2
    assert b"Traceback" not in result.stderr
    assert "none.csv" in json.loads(result.stdout)["error"]["message"]


def test_names_stay_text_and_read_back(run, prices):
    prices.set_axis(NAMES, axis=1).to_csv("names.csv")
    shown = run("optimize names.csv --min-weight 0.1 --output w.csv").out
    assert all(name in shown for name in ["[bold]", "=1+1", r"\x1b[31mred", "日本[/]"])
    assert "\x1b" not in shown
    with Path("w.csv").open(encoding="utf-8") as file:
        assert [row[0] for row in csv.reader(file)][1:3] == ["[bold]", "'=1+1"]
    solved = run("optimize names.csv --min-weight 0.1 --json").json["weights"]
    assert list(solved) == NAMES
    assert run("risk names.csv --weights w.csv --json").json["weights"] == pytest.approx(solved)
    assert "\x1b" not in run("risk names.csv --weights Z=1", 2).err


@pytest.mark.parametrize("line", COMMANDS)
def test_every_command_gives_text_json_and_a_report(run, prices, line):
    assert max(map(len, run(line).out.splitlines())) <= 80
    assert "error" not in run(f"{line} --json --report r.html").json
    assert "<html" in Path("r.html").read_text(encoding="utf-8")


def test_a_warning_is_one_line_with_no_source(run, prices):
    lines = run("risk prices.csv --weights A=0.5").err.splitlines()
    assert "Warning: The weights add up to 50.00%. The rest is cash that earns nothing." in lines
    assert not any(".py" in line for line in lines)


def test_a_missing_extra_is_bad_input(run, prices, monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    assert "pip install" in run("optimize prices.csv --report r.xlsx --output w.csv", 2).err
    assert not Path("w.csv").exists()


def test_the_version_and_a_bare_command(run):
    assert run("--version").out == f"tailfolio {tf.__version__}\n"
    assert "optimize" in run("").out


STUCK = """
import hashlib, os, signal, sys, threading
from tailfolio.cli import main
from tailfolio.cli.jobs import allocate

def solver():
    threading.Timer(0.1, os.kill, [os.getpid(), signal.SIGINT]).start()
    hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1)  # Many minutes in compiled code.

signal.signal(signal.SIGINT, signal.default_int_handler)
allocate.demo = solver
sys.exit(main(["demo"]))
"""


@pytest.mark.skipif(sys.platform == "win32", reason="It sends a POSIX signal.")
def test_ctrl_c_ends_a_solver_that_does_not_look_for_it():
    done = subprocess.run(
        [sys.executable, "-c", STUCK], capture_output=True, timeout=120, check=False
    )
    assert (done.returncode, done.stderr) == (130, b"")


def test_missing_holdings_are_asked_for_by_their_flag(run, prices):
    assert "Give --holdings." in run("optimize prices.csv --limit 'Turnover() <= 1'", 2).err
