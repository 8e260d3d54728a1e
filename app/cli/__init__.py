"""The `tailfolio` command.

`commands` and `flags` say what can be typed, and import nothing heavy, so that help is quick.
`source`, `inputs` and `mandate` turn that into a problem. Each job then gives an `Answer`, which
`running` delivers.
"""

from collections.abc import Sequence

from .commands import app
from .running import run

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and give its exit code."""
    return run(app, arguments)
