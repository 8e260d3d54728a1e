"""Users' text stays text, in a terminal and in a spreadsheet."""

import re

# Control codes, line separators, overrides of the writing direction, and undecoded bytes.
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_FORMULA = re.compile(r"[\s']*[=+\-@\uff1d\uff0b\uff0d\uff20]")


def printable(text: str) -> str:
    """The text with each control code spelled out, so that a terminal does not obey it."""
    return _CONTROLS.sub(lambda code: code[0].encode("unicode_escape").decode(), text)


def csv_cell(text: str) -> str:
    """The printable text, after an apostrophe if a spreadsheet would run it as a formula."""
    text = printable(text)
    return f"'{text}" if _FORMULA.match(text) else text
