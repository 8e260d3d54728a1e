"""Set up a private environment, then run one job in it.

python run.py demo        the main job on the sample market
python run.py test        the tests; further arguments go to pytest
python run.py lint        ruff, mypy and import-linter

The environment is .venv, or the folder that TAILFOLIO_VENV names.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = Path(os.environ.get("TAILFOLIO_VENV", ROOT / ".venv")).resolve()
TOOLS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PROJECT = (ROOT / "pyproject.toml").read_text()


def call(tool: str, *arguments: str | Path, **variables: str) -> int:
    command = [TOOLS / tool, *arguments]
    return subprocess.call(command, cwd=ROOT, env=os.environ | variables)


def install(extras: str) -> None:
    """Install the project in editable mode, unless this pyproject.toml is installed already."""
    stamp = ENVIRONMENT / f"installed{extras}.txt"
    if stamp.exists() and stamp.read_text() == f"{ROOT}\n{PROJECT}":
        return
    print(f"Installing tailfolio into {ENVIRONMENT} ...", file=sys.stderr)
    if not TOOLS.exists():
        venv.create(ENVIRONMENT, with_pip=True)
    if call("python", "-m", "pip", "install", "--quiet", "--editable", f".{extras}"):
        sys.exit("The installation failed; pip's messages are above.")
    stamp.write_text(f"{ROOT}\n{PROJECT}")


def lint() -> int:
    """mypy and import-linter need the folders nested as they install, so they check a copy."""
    failures = call("ruff", "check", ".") + call("ruff", "format", "--check", ".")
    with tempfile.TemporaryDirectory() as copy:
        for package, folder in tomllib.loads(PROJECT)["tool"]["setuptools"]["package-dir"].items():
            shutil.copytree(ROOT / folder, Path(copy, *package.split(".")))
        failures += call("mypy", "--package", "tailfolio", MYPYPATH=copy)
        failures += call("lint-imports", "--no-cache", PYTHONPATH=copy)
    return failures


def main() -> int:
    job, *arguments = sys.argv[1:] or [""]
    if job not in ("demo", "test", "lint"):
        sys.exit(__doc__)
    install("" if job == "demo" else "[dev]")
    if job == "demo":
        return call("tailfolio", "demo", *arguments)
    if job == "lint":
        return lint()
    # Each worker takes one core, so BLAS must not take more.
    return call("pytest", "--numprocesses=auto", *arguments, OMP_NUM_THREADS="1")


if __name__ == "__main__":
    sys.exit(main())
