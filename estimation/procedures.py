"""The procedures by name, and the options that each one takes."""

from __future__ import annotations

import inspect
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from ..core.errors import InputError
from ..core.labels import list_labels, nearest_hint
from ..measures.base import RiskMeasure
from .families import Gaussian, Laplace, Student
from .fit import Fit
from .garch import GarchPeaks
from .historical import Historical
from .peaks import Peaks
from .sample import Sample, check_measure

_FITS: dict[str, type[Fit]] = {
    "historical": Historical,
    "gaussian": Gaussian,
    "laplace": Laplace,
    "student": Student,
    "evt": Peaks,
    "garch-evt": GarchPeaks,
}
_ALIASES = {"normal": "gaussian", "t": "student", "student-t": "student", "pot": "evt"}


@dataclass(frozen=True)
class Procedure:
    """A way to fit a law, with its options. Call it on a sample."""

    name: str
    options: Mapping[str, object]

    @property
    def kind(self) -> type[Fit]:
        return _FITS[self.name]

    def __call__(self, sample: Sample) -> Fit:
        return self.kind(sample, **self.options)  # type: ignore[call-arg]


def choose_procedure(
    method: str, options: Mapping[str, object], measures: Iterable[RiskMeasure]
) -> Procedure:
    """The named procedure, if it takes these options and can give these measures."""
    name = str(method).lower().replace("_", "-")
    name = _ALIASES.get(name, name)
    if name not in _FITS:
        raise InputError(f"Unknown method {method!r}. {nearest_hint(method, _FITS)}")
    given = {key: each for key, each in options.items() if each is not None and each is not False}
    for option in given:
        if option not in _options(name):
            takers = list_labels(other for other in _FITS if option in _options(other))
            known = dict.fromkeys(each for other in _FITS for each in _options(other))
            hint = f"It is for: {takers}." if takers else nearest_hint(option, known)
            raise InputError(f"The {name} procedure has no option {option!r}. {hint}")
    for measure in measures:
        if check_measure(measure).properties.path_dependent and _FITS[name] is not Historical:
            raise InputError(
                f"{measure} depends on the order of the losses, which the law that the {name} "
                "procedure fits does not give. Use method='historical'."
            )
    return Procedure(name, given)


def _options(name: str) -> list[str]:
    return list(inspect.signature(_FITS[name]).parameters)[1:]
