"""Lists the packages, which setuptools cannot discover when folders install under other names."""

import tomllib
from pathlib import Path

from setuptools import find_packages, setup

folders = tomllib.loads(Path("pyproject.toml").read_text())["tool"]["setuptools"]["package-dir"]
# A set, because the links in app/ lead to the other folders a second time.
packages = {
    name
    for package, folder in folders.items()
    for name in [package, *(f"{package}.{inner}" for inner in find_packages(folder))]
}
setup(packages=sorted(packages))
