"""A loan book's capital by division and region, how sure it is, and why it moved in a month."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import tailfolio as tf

random = np.random.default_rng(7)
LOANS, YEARS, RECOVERY = 120, 20_000, 0.5
loans = pd.DataFrame(index=[f"loan {number}" for number in range(LOANS)])
loans["division"] = random.choice(["Corporate", "Property", "Retail"], LOANS)
loans["region"] = random.choice(["North", "South"], LOANS)
default = pd.Series(random.uniform(0.005, 0.03, LOANS), loans.index)
correlation = loans["division"].map({"Corporate": 0.2, "Property": 0.45, "Retail": 0.05})
margin = (1 - RECOVERY) * default + 0.008

# Both months share their random numbers, or sampling noise would pass for a move of the market.
economy, own = random.normal(size=(YEARS, 1)), random.normal(size=(YEARS, LOANS))
health = economy * np.sqrt(correlation.to_numpy()) + own * np.sqrt(1 - correlation.to_numpy())


def one_year(default):
    """The profit on each unit lent, in a one-factor model of default."""
    profits = margin.to_numpy() - (1 - RECOVERY) * (health < stats.norm.ppf(default))
    return tf.Scenarios(pd.DataFrame(profits, columns=loans.index), kind="pnl")


is_property = loans["division"] == "Property"
lent_before = pd.Series(random.integers(2, 20, LOANS) * 100_000.0, loans.index)
lent = lent_before.mask(loans["division"] == "Retail", 1.3 * lent_before)
before, now = one_year(default), one_year(default.mask(is_property, 1.25 * default))

measure, levels = tf.CVaR(0.99), loans[["division", "region"]]
capital = tf.attribute(now, lent, measure)
tree = capital.tree(levels)
tree["standard_error"] = capital.standard_errors(seed=1, groups=levels)
tree["freed_by_closing"] = capital.incremental(levels)
print(tree.round(3).to_string(float_format="{:,.2f}".format), end="\n\n")

change = tf.explain_change(measure, (before, lent_before), (now, lent))
print(change.by(loans["division"]).round().to_string(), end="\n\n")

divisions = tree[tree.index.map(len) == 1]
(weakest,) = divisions["return_on_capital"].idxmin()
print(f"{weakest} earns least on its capital, so new lending should go elsewhere.")

folder = Path(tempfile.mkdtemp(prefix="capital-"))
print("Written:", tf.report(capital, folder / "capital.html", groups=levels))
print("Written:", tf.report(change, folder / "change.html", groups=levels))
