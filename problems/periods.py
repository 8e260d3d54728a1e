"""How many periods a plan may have."""

from ..core.errors import InputError, whole_number

#: Each period adds a few rows that the interior-point method keeps dense.
MOST_PERIODS = 100


def period_count(count: int) -> int:
    if whole_number(count, "The number of periods") > MOST_PERIODS:
        raise InputError(
            f"A plan takes at most {MOST_PERIODS} periods, not {count:,}. Use fewer, longer ones.",
            kind="too_large",
        )
    return count
