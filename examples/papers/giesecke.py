"""Giesecke, Schmidt and Weber (2008): the worked examples, and the study of event risk."""

import numpy as np
import pandas as pd
from scipy import stats

import tailfolio as tf


def show(what: str, published: str, *ours: float) -> None:
    print(f"{what:54}{published:>16}   {', '.join(f'{value:z.10g}' for value in ours)}")


def with_crash(chance: float, size: float, spread: float) -> tf.Mixture:
    return tf.Mixture({stats.t(2, scale=0.5): 1 - chance, stats.norm(size, spread): chance})


print(f"{'':54}{'published':>16}   ours")
mild, ruinous = ({"losses": [-1, worst], "probabilities": [0.99, 0.01]} for worst in (1, 1e10))
var, quadratic = tf.VaR(0.99), tf.Shortfall.power(2, threshold=0.01)
show(
    "Ex. 2.1: VaR of a mild and a ruinous position",
    "equal",
    *(var.value(**x) for x in (mild, ruinous)),
)
show("Ex. 3.2: their shortfall", "0, 10^10 - 1", *(quadratic.value(**x) for x in (mild, ruinous)))
coins = [tf.VaR(0.5).value(losses=losses) for losses in ([-1, 1], [-1, 0, 0, 1])]
show("Ex. 2.2: VaR of one coin toss, and of the mean of two", "rises", *coins)
squared = 100 * np.dot([0.99, 0.005, 0.005], np.maximum([-1, 0.3, 1.7], 0) ** 2)
show("Ex. 3.3: mean squared loss in the tail (a misprint)", "2.98", squared)
for chance in (0.1, 0.04):
    laws = [with_crash(chance, 5, spread) for spread in (0.25, 1)]
    for measure, printed in ((tf.VaR(0.95), "5.1"), (tf.CVaR(0.95), "5.6 to 6.2")):
        ours = (round(measure.of_distribution(law), 2) for law in laws)
        show(f"Fig. 4: {measure}, if a crash has chance {chance}", printed, *ours)
print("The figure fits a chance of 0.1, although the text's only one is 0.04.")

measures = [tf.VaR(0.95), tf.CVaR(0.95), *(tf.Shortfall.power(g, 0.3) for g in (1, 1.5, 2))]
laws = {size: with_crash(0.04, size, 0.4**0.5) for size in (2, 5, 10, 20)}
table = {size: {str(m): m.of_distribution(law) for m in measures} for size, law in laws.items()}
print("\nSection 5: event risk by the size of the crash (computed; no printed number is checked)")
print(pd.DataFrame(table).round(2))
print("The paper uses the quadratic shortfall here, but t(2) noise makes it infinite.")
