import numpy as np
import pytest

from tailfolio.scenarios.matrix import matrix_of, resample_rows

RANDOM = np.random.default_rng(0)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_products_are_in_double_precision_across_blocks(dtype):
    matrix = RANDOM.standard_normal((7000, 100)).astype(dtype)
    exact, across, down = matrix.astype(float), RANDOM.random(100), RANDOM.random(7000)
    assert matrix_of(matrix).times(across) == pytest.approx(exact @ across, abs=1e-11)
    assert matrix_of(matrix).transposed_times(down) == pytest.approx(down @ exact, abs=1e-11)


def test_resampled_rows_follow_the_weights():
    weights = RANDOM.random(1000) * (np.arange(1000) % 2)
    weights[7] = 200
    rows, shares = resample_rows(weights, 50)
    assert len(rows) == len(set(rows)) <= 50
    assert weights[rows].min() > 0
    gaps = np.cumsum(np.bincount(rows, shares, 1000) - weights)
    assert np.abs(gaps).max() <= weights.sum() / 50
    assert gaps[-1] == pytest.approx(0, abs=1e-9)
