"""Taking a term apart, and putting it together with other parts."""

from collections.abc import Callable

from ..measures.terms import Ratio, Sum, Term


def parts(term: Term) -> list[Term]:
    """The terms that a sum or a ratio is made of."""
    if isinstance(term, Ratio):
        return parts(term.numerator) + parts(term.denominator)
    return [part for _, part in term.summands()]


def swapped(term: Term, swap: Callable[[Term], Term]) -> Term:
    """The same sum or ratio, with `swap(part)` in the place of each part."""
    if isinstance(term, Ratio):
        return swapped(term.numerator, swap) / swapped(term.denominator, swap)
    if not isinstance(term, Sum):
        return swap(term)
    summands = ((k * j, new) for k, old in term.summands() for j, new in swap(old).summands())
    return Sum(tuple(summands), term.constant)
