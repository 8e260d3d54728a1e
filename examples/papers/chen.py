"""Chen et al. (2020), Tables 1 and 2: quantile shortfall given a market event, at n = 400.

The paper uses 1,000 samples and this 400, so the figures agree only to simulation error.
"""

import numpy as np
import pandas as pd
from scipy import stats

import tailfolio as tf

# By design and quantile: the true value (computed), and the published figures.
FIGURES = ["bias", "se", "coverage", "length"]
TABLES = {
    ("1a", 0.2): (-0.5861, [0.082, 0.415, 0.949, 1.856]),
    ("1a", 0.5): (0.5833, [-0.017, 0.38, 0.948, 1.504]),
    ("1a", 0.7): (1.3120, [-0.06, 0.382, 0.945, 1.62]),
    ("1b", 0.2): (-1.7529, [0.074, 0.412, 0.949, 1.874]),
    ("1b", 0.5): (-0.5833, [-0.02, 0.369, 0.949, 1.502]),
    ("1b", 0.7): (0.1454, [-0.071, 0.389, 0.946, 1.606]),
    ("1c", 0.2): (-1.1902, [0.096, 0.428, 0.96, 1.958]),
    ("1c", 0.5): (-0.0000, [0.019, 0.382, 0.946, 1.518]),
    ("1c", 0.7): (0.7416, [-0.04, 0.401, 0.936, 1.634]),
    ("2a", 0.2): (0.1116, [0.021, 0.058, 0.962, 0.216]),
    ("2a", 0.5): (0.3466, [0.012, 0.111, 0.94, 0.436]),
    ("2a", 0.7): (0.6020, [-0.011, 0.164, 0.941, 0.706]),
    ("2b", 0.2): (0.2687, [0.009, 0.053, 0.957, 0.202]),
    ("2b", 0.5): (0.5849, [-0.001, 0.053, 0.953, 0.204]),
    ("2b", 0.7): (0.7632, [-0.002, 0.041, 0.958, 0.167]),
}
SHAPE = (400, 400)
random = np.random.default_rng(0)


def draw(design: str) -> tuple[np.ndarray, np.ndarray]:
    """Samples of the position's loss and of the market's."""
    if design == "2a":
        return random.exponential(0.5, SHAPE), random.exponential(0.5, SHAPE)
    if design == "2b":  # The density x + y on the unit square.
        market = np.sqrt(0.25 + 2 * random.random(SHAPE)) - 0.5
        return np.sqrt(market**2 + random.random(SHAPE) * (2 * market + 1)) - market, market
    covariance = {"1a": 0.4, "1b": -0.4, "1c": 0.0}[design]
    pairs = random.multivariate_normal([0, 0], [[2, covariance], [covariance, 2]], SHAPE)
    return pairs[..., 0], pairs[..., 1]


rows = {}
for (design, quantile), (truth, published) in TABLES.items():
    # Table 2(b) states a cut at 0.95, but its figures are those of a cut at 0.8.
    confidence = 0.8 if design == "2b" else 0.95
    results = [
        tf.market_quantile_shortfall(losses, market, confidence, quantile, interpolate=True)
        for losses, market in zip(*draw(design), strict=True)
    ]
    errors = np.array([result.value for result in results]) - truth
    low, high = np.transpose([result.interval(0.95, method="chen") for result in results])
    ours = (
        errors.mean(),
        errors.std(),
        np.mean((low <= truth) & (truth <= high)),
        np.mean(high - low),
    )
    rows[design, quantile] = np.column_stack([published, ours]).ravel()
table = pd.DataFrame(rows, pd.MultiIndex.from_product([FIGURES, ["published", "ours"]])).T
print(table.rename_axis(["table", "quantile"]).to_string(float_format="{:z.3f}".format))

print("\nCoverage of a 95% interval when the position is the market itself")
truth = stats.norm.ppf(0.975)
results = [tf.market_quantile_shortfall(x, x, 0.95) for x in random.normal(size=(400, 2000))]
for method in ("chen", "corrected"):
    low, high = np.transpose([result.interval(0.95, method) for result in results])
    print(f"{method:10} {np.mean((low <= truth) & (truth <= high)):.0%}")
