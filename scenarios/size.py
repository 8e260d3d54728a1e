"""How large a set of scenarios may be."""

from ..core.errors import InputError

MOST_SCENARIOS, MOST_ASSETS, MOST_CELLS = 100_000_000, 50_000, 5_000_000_000


def require_size(scenarios: int, assets: int, is_dense: bool = True) -> None:
    """Refuse a table before any work is done on it, or any memory is taken for it."""
    too_many_cells = is_dense and scenarios * assets > MOST_CELLS
    if scenarios > MOST_SCENARIOS or assets > MOST_ASSETS or too_many_cells:
        raise InputError(
            f"{scenarios:,} scenarios of {assets:,} assets are too many: the limits are "
            f"{MOST_SCENARIOS:,} scenarios, {MOST_ASSETS:,} assets and, in a dense array, "
            f"{MOST_CELLS:,} returns."
        )
