"""Expected values that were computed apart from the library, or published."""

import json
from pathlib import Path

import numpy as np
import pytest

CASES = {
    case["id"]: case
    for case in json.loads(Path(__file__).with_name("reference_values.json").read_text())
}


def matches(case, key="value"):
    """A case's expected value under its own tolerance, for use with `==`."""
    tolerance = {
        kind: limit[key] if isinstance(limit, dict) else limit
        for kind, limit in case["tolerance"].items()
    }
    expected = np.asarray(case["expected"][key], dtype=float)
    return pytest.approx(expected, abs=tolerance["abs"], rel=tolerance["rel"])
