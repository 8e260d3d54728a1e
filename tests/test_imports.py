"""What import-linter's layers cannot say: no circle of files, and all of app/ on top.

Imports inside functions and under TYPE_CHECKING count. And a first answer waits for little.
"""

import graphlib
import subprocess
import sys
import tomllib
from pathlib import Path

import grimp
import pytest

PROJECT = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())
BELOW_APP = set(PROJECT["tool"]["setuptools"]["package-dir"]) - {"tailfolio"}


@pytest.fixture(scope="module")
def imports():
    graph = grimp.build_graph("tailfolio", cache_dir=None)
    if not graph.modules >= BELOW_APP:
        pytest.skip("The folders are not nested here. `python run.py lint` links them.")
    return {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}


def is_in_app(module):
    return ".".join(module.split(".")[:2]) not in BELOW_APP


def test_no_files_import_each_other(imports):
    graphlib.TopologicalSorter(imports).prepare()  # Its CycleError names the files.


def test_no_other_folder_imports_from_app(imports):
    lower = [module for module in imports if not is_in_app(module)]
    assert [(m, other) for m in lower for other in imports[m] if is_in_app(other)] == []


def test_a_first_answer_loads_no_library_that_it_does_not_use():
    slow = {"pydantic", "sklearn", "cvxpy", "xopen", "scipy.linalg", "scipy.sparse", "scipy.stats"}
    code = (
        "from tailfolio import *; import sys;"
        "solve(Problem([[0.01, -0.02], [-0.01, 0.03]] * 20).minimize(CVaR(0.9)));"
        f"print({slow} & set(sys.modules))"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert run.stdout.strip() == "set()"
