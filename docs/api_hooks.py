"""Prepares the source for the API page."""

import re
import tomllib
from pathlib import Path

import griffe

EXAMPLE = re.compile(r"^>>> .*(?:\n.+)*", re.MULTILINE)
INTERNAL = tomllib.loads(Path("pyproject.toml").read_text())["tool"]["tailfolio"]["internal"]


class ApiHooks(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: object) -> None:
        if obj.name in INTERNAL and obj.parent and obj.parent.is_class:
            obj.public = False
        if obj.docstring:  # Markdown would take `>>>` for a quotation.
            obj.docstring.value = EXAMPLE.sub(r"```pycon\n\g<0>\n```", obj.docstring.value)
