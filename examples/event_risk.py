"""How three measures see a rare crash, after Giesecke, Schmidt and Weber (2008).

The loss is heavy-tailed noise, except that with probability 4% there is a crash of a given size.
"""

import pandas as pd
from scipy import stats

import tailfolio as tf


def with_crash(size: float) -> tf.Mixture:
    return tf.Mixture({stats.t(2, scale=0.5): 0.96, stats.norm(size, 0.4**0.5): 0.04})


measures = [tf.VaR(0.95), tf.CVaR(0.95), tf.Shortfall.power(1.5, threshold=0.3)]
sizes = pd.Index([2, 5, 10, 20, 40], name="crash")
table = pd.DataFrame(
    {str(m): [m.of_distribution(with_crash(size)) for size in sizes] for m in measures}, sizes
)
print(table.round(2))

print("\nCapital added for each unit by which the crash grows from 20 to 40:")
for name, rise in (table.loc[40] - table.loc[20]).items():
    print(f"{name:26} {rise / 20:z.2f}")
print("\nVaR stops looking, CVaR counts the crash's share of the tail, shortfall nearly all of it.")

quadratic = tf.Shortfall.power(2, threshold=0.3)
print(f"{quadratic} is {quadratic.of_distribution(with_crash(5))}: the noise has no variance.")
