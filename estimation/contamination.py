"""Cont, Deguest and Scandolo's experiment, which tells robust procedures from the rest."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from ..core.arrays import Array
from ..core.charts import Bars
from ..core.display import Described
from ..core.document import Figure, Heading, Part, Table, Title, View
from ..core.errors import InputError, whole_number
from ..core.labels import as_vector
from ..core.levels import check_share
from ..core.seeds import random_generator
from ..core.units import NUMBER
from ..core.wording import in_words
from ..measures.base import RiskMeasure
from ..measures.laws.frozen import ScipyLaw, freeze, is_scipy_law
from ..measures.laws.mixture import Mixture
from ..measures.series import ByRow
from .distances import levy_distance
from .procedures import choose_procedure
from .sample import even_sample, read_sample

_NORMAL_QUARTILE_RANGE = 1.3489795
# Stands in for an infinite estimate, which is merely far from the others.
_FAR = 1e100


@dataclass(frozen=True, eq=False, repr=False)
class Contamination(Described):
    """What `contamination_experiment` gives.

    Attributes:
        table: By outlier: the `levy_distance` between the clean and the contaminated estimates,
            in units of the losses' spread, and the `median_shift` of an estimate.
        robust: False if the largest outlier carries most of the estimates away. A simulation can
            refute robustness, but not prove it.
        verdict: The same in plain words.
    """

    table: pd.DataFrame
    robust: bool
    verdict: str

    def _describe(self, view: View) -> Iterator[Part]:
        table = in_words(self.table).rename(index=NUMBER.text)
        yield Title("Contamination experiment", "Estimates with outliers mixed in")
        yield Figure("Robust", self.robust)
        yield self.verdict
        yield Heading("Outliers")
        yield Bars("Median shift of the estimate, by outlier", table[["median shift"]], NUMBER)
        yield Table("Outliers", table)


def contamination_experiment(
    measure: RiskMeasure,
    losses: ByRow | ScipyLaw | Mixture | None = None,
    method: str = "historical",
    *,
    outliers: ArrayLike | None = None,
    share: float = 0.002,
    size: int = 2000,
    draws: int = 200,
    seed: int | None = None,
    **options: object,
) -> Contamination:
    """Estimate on many samples, and on copies in which a small share of losses is an outlier.

    Args:
        measure: With `method` and `options`, the procedure, as in `estimate`.
        losses: A series to resample, or a `scipy.stats` law; by default the standard normal.
        outliers: The values to try; by default 10, 100 and 1,000 spreads above the median. The
            spread is the standard deviation of a normal law with the same quartiles.
        share: The chance that a loss is replaced. Keep it well below the measure's tail.
        size: The number of losses in a sample.
        draws: The number of samples.

    >>> contamination_experiment(tf.CVaR(0.95), draws=50, seed=0).robust
    False
    """
    procedure, random = choose_procedure(method, options, [measure]), random_generator(seed)
    shape = whole_number(draws, "draws", at_least=20), whole_number(size, "size")
    if check_share(share, "share", 0.002) * size < 1:
        raise InputError(f"A share of {share:g} leaves most samples of {size} clean. Raise either.")
    clean, replaced = _draw(losses, shape, random), random.random(shape) < share
    lower, median, upper = np.quantile(clean, [0.25, 0.5, 0.75])
    spread = float((upper - lower) / _NORMAL_QUARTILE_RANGE or clean.std() or 1.0)
    tried = median + spread * np.array([10, 100, 1000]) if outliers is None else outliers
    index = pd.Index(as_vector(np.ravel(tried), "the outliers"), name="outlier")

    def estimates(samples: Array) -> Array:
        values = np.array([procedure(even_sample(row)).value(measure) for row in samples])
        return np.asarray(np.minimum(values, _FAR))

    before, unit, rows = estimates(clean), spread ** (measure.properties.degree or 1), []
    if np.median(before) == _FAR:
        raise InputError(f"{measure} is infinite by the {method} procedure, even on clean samples.")
    for outlier in index:
        after = estimates(np.where(replaced, outlier, clean))
        rows.append((levy_distance(before / unit, after / unit), np.median(after - before)))
    table = pd.DataFrame(rows, index, ["levy_distance", "median_shift"])
    distance = float(table["levy_distance"].max())
    robust = distance < 0.5 * float(replaced.any(axis=1).mean())
    verdict = (
        f"{'No sign of frailty' if robust else 'Not robust'}: outliers in {100 * share:g}% of the "
        f"losses move the {procedure.name} estimates of {measure} by a Levy distance of up to "
        f"{distance:.2f}, where 1 is the most possible."
    )
    return Contamination(table, robust, verdict)


def _draw(
    source: ByRow | ScipyLaw | Mixture | None,
    shape: tuple[int, int],
    random: np.random.Generator,
) -> Array:
    if isinstance(source, Mixture):
        return source.rvs(shape[0] * shape[1], random).reshape(shape)
    if source is None or is_scipy_law(source):
        law = freeze(scipy.stats.norm if source is None else source)
        return np.asarray(law.draw(shape, random), dtype=float)
    return random.choice(read_sample(source).losses, shape)
