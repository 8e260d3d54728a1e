"""Every script under examples/ runs from an empty folder, prints, and leaves nothing there."""

import runpy
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from tests.support.optional import optional_imports, skip_if_absent

EXAMPLES = Path(__file__).parent.parent / "examples"
SCRIPTS = sorted(path.relative_to(EXAMPLES).as_posix() for path in EXAMPLES.rglob("*.py"))
# Its workers import the main script, so it must be a real one.
NEEDS_A_PROCESS = {"dask_sweep.py"}


@pytest.mark.parametrize("name", SCRIPTS)
def test_example_runs(name, tmp_path, tmp_path_factory, monkeypatch, capsys):
    script = str(EXAMPLES / name)
    monkeypatch.chdir(tmp_path)
    if name in NEEDS_A_PROCESS:
        done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=600)
        skip_if_absent(done.stderr)
        assert done.returncode == 0, done.stderr
        printed = done.stdout
    else:
        monkeypatch.setattr(sys, "argv", [script])
        monkeypatch.setattr(tempfile, "tempdir", str(tmp_path_factory.mktemp("scratch")))
        try:
            with optional_imports():
                runpy.run_path(script, run_name="__main__")
        except SystemExit as ended:
            assert not ended.code
        printed = capsys.readouterr().out
    assert printed.strip()
    assert not list(tmp_path.iterdir())
