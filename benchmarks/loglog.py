"""Log-log line charts side by side, as SVG."""

import math
from collections.abc import Callable

Lines = dict[str, list[tuple[float, float]]]

WIDTH, HEIGHT = 400, 300
LEFT, RIGHT, TOP, BOTTOM = 62, 345, 36, 252
COLOURS = ("#0072b2", "#d55e00", "#009e73")


def chart(panels: dict[tuple[str, str], Lines]) -> str:
    """Seconds against size, on one scale of time. The keys are a panel's title and x label."""
    times = [y for lines in panels.values() for line in lines.values() for _, y in line]
    decades = range(math.floor(math.log10(min(times))), math.ceil(math.log10(max(times))) + 1)
    parts = [
        f'<g transform="translate({place * WIDTH})">\n{_panel(*labels, lines, decades)}\n</g>'
        for place, (labels, lines) in enumerate(panels.items())
    ]
    width = WIDTH * len(panels)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{HEIGHT}" '
        f'viewBox="0 0 {width} {HEIGHT}" font-family="sans-serif" font-size="12">\n'
        f'<rect width="{width}" height="{HEIGHT}" fill="white"/>\n'
        + "\n".join(parts)
        + "\n</svg>\n"
    )


def _panel(title: str, label: str, lines: Lines, decades: range) -> str:
    sizes = sorted({x for line in lines.values() for x, _ in line})
    across = _scale(sizes[0], sizes[-1], LEFT + 10, RIGHT)
    up = _scale(10.0 ** decades[0], 10.0 ** decades[-1], BOTTOM, TOP)
    middle = (LEFT + RIGHT) / 2
    parts = [_text(middle, 20, title, extra='font-weight="bold"'), _text(middle, 290, label)]
    for seconds in (10.0**decade for decade in decades):
        parts.append(f'<path d="M{LEFT} {up(seconds)}H{RIGHT}" stroke="#ddd"/>')
        name = f"{seconds:g} s" if seconds >= 1 else f"{1000 * seconds:g} ms"
        parts.append(_text(LEFT - 6, up(seconds) + 4, name, "end"))
    for size in sizes:
        name = f"{size / 1e6:g}M" if size >= 1e6 else f"{size / 1e3:g}k" if size >= 1e3 else size
        parts.append(_text(across(size), BOTTOM + 18, name))
    below = math.inf
    ordered = sorted(zip(lines.items(), COLOURS, strict=False), key=lambda each: each[0][1][-1][1])
    for (name, line), colour in ordered:
        points = [(across(x), up(y)) for x, y in line]
        path = " ".join(f"{x},{y}" for x, y in points)
        parts.append(f'<polyline points="{path}" fill="none" stroke="{colour}" stroke-width="2"/>')
        parts += [f'<circle cx="{x}" cy="{y}" r="3" fill="{colour}"/>' for x, y in points]
        below = min(points[-1][1] + 4, below - 14)  # Keeps the names apart.
        parts.append(_text(points[-1][0] + 8, below, name, "start", f'fill="{colour}"'))
    return "\n".join(parts)


def _scale(low: float, high: float, start: float, end: float) -> Callable[[float], float]:
    span = math.log(high / low) or 1
    return lambda value: round(start + (end - start) * math.log(value / low) / span, 1)


def _text(x: float, y: float, words: object, anchor: str = "middle", extra: str = "") -> str:
    return f'<text x="{x:g}" y="{y:g}" text-anchor="{anchor}" {extra}>{words}</text>'
