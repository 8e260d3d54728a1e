import json

import pandas as pd
import pytest

import tailfolio as tf


def test_danish_fire_claims(data):
    published = json.loads((data / "published/values.json").read_text())["danish_fire"]
    claims = pd.read_csv(data / published["data"], sep=";")["DANISH"]
    fit, expected = tf.fit_tail(claims, threshold=10), published["u10"]
    assert fit.exceedances == expected["exceedances"]
    assert fit.shape == pytest.approx(expected["xi"], abs=5e-4)
    assert fit.scale == pytest.approx(expected["scale"], abs=5e-3)
    assert fit.var(0.99) == pytest.approx(expected["var99"], abs=0.05)
    assert fit.cvar(0.99) == pytest.approx(expected["es99"], abs=0.05)
    # The published errors use the observed information, and ours the expected.
    assert fit.standard_error("shape") == pytest.approx(expected["xi_se"], rel=0.05)
    assert fit.standard_error("scale") == pytest.approx(expected["scale_se"], rel=0.05)
    higher = tf.fit_tail(claims, threshold=20)
    assert higher.exceedances == published["u20"]["exceedances"]
    assert higher.shape == pytest.approx(published["u20"]["xi"], abs=5e-4)
