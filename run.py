"""Set up a private environment, then run one job in it.

python run.py demo        the main job on the sample market
python run.py test        the tests; further arguments go to pytest
python run.py lint        ruff, mypy, import-linter and a strict build of the manual
python run.py docs        the manual alone, into site/

The environment is .venv, or the folder that TAILFOLIO_VENV names. With TAILFOLIO_OLDEST=1 it is
.venv-oldest, and has the oldest versions that pyproject.toml allows.
"""

import os
import subprocess
import sys
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
OLDEST = os.environ.get("TAILFOLIO_OLDEST") == "1"
DEFAULT_ENVIRONMENT = ROOT / (".venv-oldest" if OLDEST else ".venv")
ENVIRONMENT = Path(os.environ.get("TAILFOLIO_VENV", DEFAULT_ENVIRONMENT)).resolve()
TOOLS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PROJECT = (ROOT / "pyproject.toml").read_text()


def call(tool: str, *arguments: str | Path, **variables: str) -> int:
    command = [TOOLS / tool, *arguments]
    return subprocess.call(command, cwd=ROOT, env=os.environ | variables)


def install(extras: str) -> None:
    """Install the project in editable mode, unless this pyproject.toml is installed already."""
    stamp, wanted = ENVIRONMENT / f"installed{extras}.txt", f"{ROOT}\n{OLDEST}\n{PROJECT}"
    if stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Installing tailfolio into {ENVIRONMENT} ...", file=sys.stderr)
    if not TOOLS.exists():
        venv.create(ENVIRONMENT, with_pip=True)
    pip, project = ("python", "-m", "pip", "install", "--quiet"), ("--editable", f".{extras}")
    if OLDEST:
        # pip cannot choose the oldest versions, and uv keeps newer ones unless told to upgrade.
        oldest = ("--python", ENVIRONMENT, "--resolution", "lowest-direct", "--upgrade")
        failed = call(*pip, "uv") or call("uv", "pip", "install", *oldest, *project)
    else:
        failed = call(*pip, *project)
    if failed:
        sys.exit("The installation failed; the installer's messages are above.")
    stamp.write_text(wanted)


def link_folders() -> None:
    """Nest the folders as they install, for the tools that read source. An sdist has no links."""
    for package, folder in tomllib.loads(PROJECT)["tool"]["setuptools"]["package-dir"].items():
        link = ROOT.joinpath(*package.split("."))
        if not link.exists():
            target = os.path.relpath(ROOT / folder, link.parent.resolve())
            link.symlink_to(target, target_is_directory=True)


def docs() -> int:
    return call("mkdocs", "build", "--strict")


def lint() -> int:
    codes = [
        call("ruff", "check", "."),
        call("ruff", "format", "--check", "."),
        call("mypy", "--package", "tailfolio"),
        call("lint-imports", "--no-cache"),
        docs(),
    ]
    return int(any(codes))


def main() -> int:
    job, *arguments = sys.argv[1:] or [""]
    if job not in ("demo", "test", "lint", "docs"):
        sys.exit(__doc__)
    install("" if job == "demo" else "[dev]")
    if job == "demo":
        return call("tailfolio", "demo", *arguments)
    if job in ("lint", "docs"):
        link_folders()
    if job == "lint":
        return lint()
    if job == "docs":
        return docs()
    # Each worker takes one core, so BLAS must not take more.
    return call("pytest", "--numprocesses=auto", *arguments, OMP_NUM_THREADS="1")


if __name__ == "__main__":
    sys.exit(main())
