"""Each name that a released package listed in `__all__` still imports from that package."""

import importlib
import json
import subprocess
import sys
from pathlib import Path

import pytest

import tailfolio as tf

RELEASED = json.loads(Path(__file__).with_name("released_paths.json").read_text())


@pytest.mark.parametrize("path", RELEASED)
def test_a_released_path_has_its_names(path):
    package = importlib.import_module(path)
    assert set(RELEASED[path]) <= set(package.__all__)
    for name in RELEASED[path]:
        found = getattr(package, name)
        assert name not in tf.__all__ or found is getattr(tf, name)


def test_an_old_path_can_be_the_first_import():
    code = (
        "import tailfolio.optim.studies\n"
        "from tailfolio.scenarios.files import *\n"
        "print(tailfolio.optim.studies.frontier.__name__, read_table.__name__)"
    )
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert printed.split() == ["frontier", "read_table"]


def test_an_old_path_is_an_attribute_once_a_name_was_used():
    paths = [path for path in RELEASED if path != "tailfolio.cli"]
    code = f"import tailfolio; tailfolio.CVaR; {', '.join(paths)}"
    subprocess.check_call([sys.executable, "-c", code])


def test_describe_gives_the_released_fields():
    from tailfolio.reporting.results import describe

    problem = tf.Problem(tf.sample_market()).minimize(tf.CVaR(0.95))
    allocation = tf.solve(problem)
    document = describe(allocation, problem)
    assert document.title and document.summary and document.problem is problem
    assert pytest.approx(allocation.objective) in [fact.value for fact in document.facts]
    assert any(len(table.frame) for section in document.sections for table in section.tables)
    assert all(isinstance(text, str) for text in document.audit.values())
    with pytest.raises(tf.InputError, match="Solve it first"):
        describe(problem, None)
