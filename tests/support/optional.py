"""Skipping a test whose optional package is absent, and for no other reason."""

import importlib.util
import re
from contextlib import contextmanager

import pytest

OPTIONAL = {
    *("arch", "dask", "distributed", "jinja2", "openpyxl", "plotly"),
    *("polars", "pyarrow", "sklearn", "statsmodels", "zarr"),
}


def skip_if_absent(message):
    """Skip if this error message blames an optional package that really is not installed."""
    for package in re.findall(r"(?:No module named '|This needs )(\w+)", message):
        if package in OPTIONAL and importlib.util.find_spec(package) is None:
            pytest.skip(f"{package} is not installed")


@contextmanager
def optional_imports():
    try:
        yield
    except ImportError as error:
        skip_if_absent(str(error))
        raise
