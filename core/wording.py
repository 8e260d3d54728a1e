"""Names in a sentence or a table."""

from collections.abc import Iterable


def distinct(names: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """The names, with a count after any that has been used."""
    used, result = set(taken), []
    counts: dict[str, int] = {}
    for name in names:
        label = name
        while label in used:
            counts[name] = counts.get(name, 1) + 1
            label = f"{name} ({counts[name]})"
        used.add(label)
        result.append(label)
    return result
