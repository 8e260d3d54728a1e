"""An expression as it was typed or pasted, made fit for Python's parser."""

import re

# Word processors and web pages put these in place of a space, or of nothing, and of a minus sign.
_ODD_SPACE = re.compile(r"[^\S \t\r\n]|[\u200b\u2060\ufeff]")
_MINUS_SIGN = "\u2212"
_TOKEN = re.compile(
    r"""(?P<quoted>'(?:[^'\\\n]|\\.)*+'|"(?:[^"\\\n]|\\.)*+")
    | (?P<blank>[ \t\r\n]+|\#.*)
    | (?P<word>[\d.]++[eE][-+]?\d+|[\w.]+)
    | .""",
    re.VERBOSE,
)
# The parser nests one level for each term of a sum, and gives up at about 3,000. In runs of this
# many, a sum of a million characters is 1,000 runs, and so at most 1,500 deep.
_TERMS_IN_A_RUN = 500


def plain_spaces(text: str) -> str:
    """The text with an ordinary space for each odd one."""
    return _ODD_SPACE.sub(" ", text)


def parsable(text: str) -> str:
    """The same expression in plain spaces and signs, with each long sum in bracketed runs."""
    tokens: list[str] = []
    #: For each open bracket, where the signs of its unfinished run stand among the tokens.
    runs: list[list[int]] = [[]]
    after_operand = False
    for found in _TOKEN.finditer(text):
        token = found[0]
        if not found["quoted"]:
            token = plain_spaces(token).replace(_MINUS_SIGN, "-")
        tokens.append(token)
        if found["blank"] or token == " ":
            continue
        if token in ("(", "[", "{"):
            runs.append([])
        elif token in (")", "]", "}") and len(runs) > 1:
            runs.pop()
        elif token in (",", ":", "=", "<", ">"):
            runs[-1].clear()
        elif token in ("+", "-") and after_operand:
            _extend_run(runs[-1], tokens)
        after_operand = bool(found["quoted"] or found["word"]) or token in (")", "]", "}")
    return "".join(tokens)


def _extend_run(signs: list[int], tokens: list[str]) -> None:
    """Note the last token as a sign. A full run, `- b + c`, becomes `+(- b + c)` before it."""
    if len(signs) == _TERMS_IN_A_RUN:
        tokens[signs[0]] = "+(" + tokens[signs[0]]
        tokens.insert(-1, ")")
        signs.clear()
    signs.append(len(tokens) - 1)
