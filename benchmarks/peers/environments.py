"""Where each contender runs. The peers get virtual environments of their own."""

import functools
import os
import subprocess
import sys
from pathlib import Path

from timing import last_words

# fortitudo.tech stands apart because its cvxpy-base overwrites cvxpy.
REQUIREMENTS = {
    "peers": ["skfolio", "Riskfolio-Lib", "PyPortfolioOpt", "cvqp", "highspy", "ecos"],
    "fortitudo": ["fortitudo.tech"],
}


class NotInstalled(Exception):
    """pip could not install a peer."""


@functools.cache
def python_for(environment: str | None, package: str, folder: Path) -> str:
    """A Python that has the package. With no environment, it is the one that has tailfolio."""
    if environment is None:
        return sys.executable
    home = folder.resolve() / f".venv-{environment}"
    python = str(home / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))
    if not Path(python).exists():
        print(f"Installing {', '.join(REQUIREMENTS[environment])} in {home}", file=sys.stderr)
        if (done := _run(sys.executable, "-m", "venv", str(home))).returncode:
            raise NotInstalled(last_words(done))
        if _run(python, "-m", "pip", "install", *REQUIREMENTS[environment]).returncode:
            for each in REQUIREMENTS[environment]:  # One that fails must not take the others.
                _run(python, "-m", "pip", "install", each)
    probe = f"from importlib.metadata import version; version({package!r})"
    if _run(python, "-c", probe).returncode:
        done = _run(python, "-m", "pip", "install", package)
        if done.returncode:
            raise NotInstalled(last_words(done))
    return python


def _run(*command: str) -> subprocess.CompletedProcess:
    return subprocess.run(command, capture_output=True, text=True)
