"""A page and a workbook for a risk committee: the allocation, and what each limit costs."""

import tempfile
from pathlib import Path

import tailfolio as tf

market = tf.sample_market()
equities = [asset for asset in market.assets if "equity" in asset]
problem = (
    tf.Problem(market)
    .minimize(tf.CVaR(0.95))
    .subject_to(bounds=tf.Bounds(0, 0.3), equities=tf.Weight(equities) >= 0.3)
)
allocation = tf.solve(problem)

folder = Path(tempfile.mkdtemp(prefix="committee-"))
paths = [
    tf.report(allocation, folder / "allocation.html", title="Proposed allocation"),
    tf.report(allocation, folder / "allocation.xlsx", title="Proposed allocation"),
    tf.report(tf.limit_costs(problem), folder / "limits.html"),
]
print(allocation, "\nWritten:", *paths, sep="\n")
