"""Checks of confidences and other shares, which name the likely intent of a slip."""

from .errors import InputError, finite_number


def check_confidence(confidence: object, name: str, *, allow_low: bool | None = None) -> float:
    """A confidence as a float, refusing percent and tail probabilities with the likely intent.

    `allow_low` is None if the caller has no such option to offer.
    """
    level = finite_number(confidence, f"The confidence of {name}")
    if 1 < level < 100:
        meant = max(level, 100 - level) / 100
        raise InputError(
            f"{name} takes a confidence between 0 and 1, not {level:g}. Did you mean {meant:g}?"
        )
    if not 0 < level < 1:
        worst = " For the largest loss, use WorstLoss()." if level in (1, 100) else ""
        raise InputError(f"{name} takes a confidence between 0 and 1, not {level:g}.{worst}")
    if level < 0.5 and not allow_low:
        option = "" if allow_low is None else f" If {level:g} is intended, pass allow_low=True."
        raise InputError(
            f"{name} takes a confidence, and {level:g} looks like a tail probability. Did you "
            f"mean {1 - level:g}?{option}"
        )
    return level


def check_share(value: object, name: str, example: float) -> float:
    """A number strictly between 0 and 1."""
    share = finite_number(value, name)
    if not 0 < share < 1:
        raise InputError(f"{name} must lie between 0 and 1, such as {example:g}, not {share:g}.")
    return share


def check_level(level: object) -> float:
    """The probability with which an interval is to hold the true figure."""
    share = check_share(level, "The level of an interval", 0.95)
    if share < 0.5:
        raise InputError(
            f"The level of an interval is its coverage, not {share:g}. Did you mean {1 - share:g}?"
        )
    return share


def check_trust(confidence: object) -> float:
    """How far a view is believed: from 0, not at all, to 1."""
    share = finite_number(confidence, "The confidence in a view")
    if not 0 <= share <= 1:
        meant = f" Did you mean {share / 100:g}?" if 1 < share <= 100 else ""
        raise InputError(f"The confidence in a view is a share from 0 to 1, not {share:g}.{meant}")
    return share
