"""What import-linter's layers cannot say: no circle of files, and all of app/ on top.

Imports inside functions and under TYPE_CHECKING count.
"""

import graphlib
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
