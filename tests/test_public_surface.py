"""What is promised: names, arguments, attributes, flags and JSON keys, against a snapshot.

After a deliberate change, rewrite the snapshot with `python tests/test_public_surface.py`.
"""

import ast
import contextlib
import dataclasses
import inspect
import io
import json
import shlex
import sys
import tempfile
import tomllib
from collections.abc import Mapping
from pathlib import Path

import pytest
import typer.main

import tailfolio as tf
from tailfolio.cli import main
from tailfolio.cli.commands import app

SNAPSHOT = Path(__file__).with_name("public_surface.txt")
UPDATE = "python tests/test_public_surface.py"
PROJECT = tomllib.loads((SNAPSHOT.parent.parent / "pyproject.toml").read_text())
INTERNAL = PROJECT["tool"]["tailfolio"]["internal"]
OPERATORS = {
    f"__{name}__"
    for names in ("add radd sub rsub mul rmul truediv neg le ge", "call getitem iter len")
    for name in names.split()
}
# How a result is shown, which only the library sets.
SHOWN_BY = {"_unit", "_weight_unit", "_words", "_period"}
RUNS = [
    "demo",
    "optimize prices.csv",
    "optimize absent.csv",
    "optimize prices.csv --max-weight 0.1",
    "optimize prices.csv --objective max-return --min-weight -inf",
    "risk mandate.toml --weights equal",
    "risk prices.csv --weights equal --previous-weights Technology=1 --standard-errors",
    "what-if prices.csv",
    "frontier prices.csv --points 2",
    "rebalance prices.csv --positions cash=1e6",
    "rebalance prices.csv --positions cash=1",
    "walk-forward prices.csv --window 300 --every 100",
    "walk-forward prices.csv --window 300 --every 100 --benchmark-returns Technology --borrow 1bp",
    "plan prices.csv --holdings equal --periods 2 --impact 0.1",
    "backtest prices.csv --weights equal --window 100 --confidence 0.95",
]
# The JSON objects whose keys are the user's labels, and how many levels of labels each has.
LABELLED = {"weights": 2, "failures": 2, "remedies": 2, "trades": 2} | {
    key: 1
    for keys in (
        "breaches cases constraints constraints_before contributions direction estimates figures",
        "methods orders points risk shares summary terms tests",
        "assets marginal standard_errors",
    )
    for key in keys.split()
}


def is_ours(cls):
    return cls.__module__.startswith("tailfolio.")


def default_text(value):
    """Only plain values are spelled out, since other libraries' reprs change."""
    items = value if type(value) is tuple else (value,)
    plain = all(type(item) in (type(None), bool, int, float, str) for item in items)
    return repr(value).replace(", ", ",") if plain else "..."


def arguments(function, skip=0):
    words = []
    for each in list(inspect.signature(function).parameters.values())[skip:]:
        if each.kind is each.KEYWORD_ONLY and each.name in SHOWN_BY:
            continue
        if each.kind is each.KEYWORD_ONLY and not any(word[0] == "*" for word in words):
            words.append("*")
        stars = {each.VAR_POSITIONAL: "*", each.VAR_KEYWORD: "**"}.get(each.kind, "")
        default = "" if each.default is each.empty else f"={default_text(each.default)}"
        words.append(stars + each.name + default)
    return f"({', '.join(words)})"


def assigned_on_self(cls):
    """The attributes that only instances have."""
    names = set()
    for function in filter(inspect.isfunction, vars(cls).values()):
        if function.__name__ in ("__init__", "fit") and not dataclasses.is_dataclass(cls):
            for node in ast.walk(ast.parse("if 1:\n" + inspect.getsource(function))):
                is_set = isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
                if is_set and getattr(node.value, "id", None) == "self":
                    names.add(node.attr)
    return names


def members(cls):
    """Each public member's arguments, or "" for an attribute. Other libraries' are left out."""
    found = {}
    for base in filter(is_ours, reversed(cls.__mro__)):
        found |= dict.fromkeys([*inspect.get_annotations(base), *assigned_on_self(base)], "")
        for name, value in vars(base).items():
            function = getattr(value, "__func__", value)
            if inspect.isfunction(function):
                found[name] = arguments(function, skip=not isinstance(value, staticmethod))
            else:
                found[name] = ""
    public = {name for name in found if name[0] != "_" or name in OPERATORS} - set(INTERNAL)
    return {name: found[name] for name in public}


def class_lines(name, cls, exported):
    owner = next(base for base in cls.__mro__ if "__init__" in vars(base))
    built = arguments(cls.__init__, skip=1) if is_ours(owner) else ""
    # A result with private fields is built only by the library.
    yield name + ("" if "(_" in built or ", _" in built else built)
    bases = [base for base in cls.__mro__[1:] if base in exported]
    for base in bases + [b for b in (Mapping, ValueError, UserWarning) if issubclass(cls, b)]:
        yield f"{name} is a {base.__name__}"
    inherited = {member for base in bases for member in members(base).items()}
    for member, text in members(cls).items() - inherited:
        yield f"{name}.{member}{text}"


def library_lines():
    exported = {name: getattr(tf, name) for name in tf.__all__}
    classes = list(filter(inspect.isclass, exported.values()))
    for name, value in exported.items():
        if inspect.isclass(value):
            yield from class_lines(name, value, classes)
        else:
            yield name + arguments(value)


def flag_lines():
    root = typer.main.get_command(app)
    for name, command in {"tailfolio": root, **root.commands}.items():
        yield f"$ {name}"
        for each in command.params:
            takes = "" if getattr(each, "is_flag", False) else " VALUE"
            traits = " repeatable" * each.multiple + " required" * each.required
            for spelling in [*each.opts, *each.secondary_opts]:
                shown = spelling + takes if spelling[0] == "-" else each.name.upper()
                yield f"$ {name} {shown}{traits}"


def key_paths(value, path="", labels=0):
    for key, item in value.items() if isinstance(value, dict) else ():
        if labels:
            yield from key_paths(item, f"{path}*.", labels - 1)
        else:
            yield path + key
            yield from key_paths(item, f"{path}{key}.", LABELLED.get(key, 0))


def json_lines():
    returns = tf.sample_market().returns.iloc[-401:, :4]
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        (100 * (1 + returns).cumprod()).to_csv("prices.csv")
        Path("mandate.toml").write_text('format = 1\n[data]\nfile = "prices.csv"\n')
        for line in RUNS:
            words, out = [*shlex.split(line), "--json"], io.StringIO()
            with contextlib.redirect_stdout(out), contextlib.redirect_stderr(io.StringIO()):
                code = main(words)
            answer = json.loads(out.getvalue())
            yield from (f"json {words[0]}: {path}" for path in key_paths(answer))
            if code:
                yield f"json {words[0]}: exit {code} for {answer['error']['type']}"


def surface():
    return [line for part in (library_lines, flag_lines, json_lines) for line in sorted({*part()})]


def extends(new, old):
    """Whether every call that fits the old signature fits the new one, with the same meaning."""

    def split(line):
        name, _, inside = line.removesuffix(")").partition("(")
        words = inside.split(", ") if inside else []
        star = next((at for at, word in enumerate(words) if word[0] == "*"), len(words))
        return name, words[:star], set(words)

    (name, ordered, words), (old_name, old_ordered, old_words) = split(new), split(old)
    return (
        (name, "(" in new, ordered[: len(old_ordered)]) == (old_name, "(" in old, old_ordered)
        and old_words - {"*"} <= words
        and all("=" in word or word[0] == "*" for word in words - old_words)
    )


def test_the_public_surface_is_the_one_that_was_promised():
    promised, found = set(SNAPSHOT.read_text().splitlines()), set(surface())
    added = sorted(found - promised)
    broken = [old for old in sorted(promised - found) if not any(extends(n, old) for n in added)]
    changes = "\n".join([*(f"- {line}" for line in broken), *(f"+ {line}" for line in added)])
    if broken:
        advice = f"Restore them, or if the break is meant, run: {UPDATE}"
        pytest.fail(f"Users rely on the lines marked -. {advice}\n{changes}", pytrace=False)
    if added:
        advice = f"Make them private, or promise them for good by running: {UPDATE}"
        pytest.fail(f"These are newly public. {advice}\n{changes}", pytrace=False)


@pytest.mark.parametrize(
    ("new", "compatible"),
    [
        ("f(a, b=1, c=2, *, k=0)", True),
        ("f(a, b=1, *, j=1, k=0, **options)", True),
        ("f(a, b=1, k=0)", True),
        ("f(a, c=2, b=1, *, k=0)", False),
        ("f(a, b=2, *, k=0)", False),
        ("f(a, *, b=1, k=0)", False),
        ("f(a, b=1, *, j, k=0)", False),
        ("f(a, b=1)", False),
        ("g(a, b=1, *, k=0)", False),
    ],
)
def test_an_addition_is_told_from_a_break(new, compatible):
    assert extends(new, "f(a, b=1, *, k=0)") == compatible


if __name__ == "__main__":
    SNAPSHOT.write_text("\n".join(surface()) + "\n", newline="\n")
    sys.stdout.write(f"Wrote {SNAPSHOT}.\n")
