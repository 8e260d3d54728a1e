"""Checks on other people's files, which may not be redistributed.

They run where TAILFOLIO_DATA names a folder of those files, or one stands beside the checkout.
"""

import os
from pathlib import Path

import pytest


@pytest.fixture(scope="module")
def data():
    beside = Path(__file__).resolve().parents[3] / "shared" / "data"
    folder = Path(os.environ.get("TAILFOLIO_DATA", beside))
    if not folder.is_dir():
        pytest.skip("the real data files are absent; set TAILFOLIO_DATA to their folder")
    return folder
