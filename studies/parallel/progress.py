"""Progress bars, on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Protocol, TypeAlias

from ...core.errors import InputError

Progress: TypeAlias = bool | Callable[[int, int], object] | None

_QUIET_SECONDS = 1.0


class Advance(Protocol):
    def __call__(self, n: int = 1) -> None: ...


@contextmanager
def progress_bar(progress: Progress, total: int, label: str) -> Iterator[Advance]:
    """Give `advance(n=1)`, to be called as each of `total` steps is done.

    `progress` is True for a bar on standard error, False for none, None for one only on a terminal
    and once the work has taken a while, or a function of `(done, total)`.
    """
    if not (progress is None or isinstance(progress, bool) or callable(progress)):
        raise InputError(
            f"progress must be True, False, None or a function of (done, total), not {progress!r}."
        )
    on_terminal = progress is None and sys.stderr is not None and sys.stderr.isatty()
    done, start = 0, time.monotonic()
    with ExitStack() as stack:
        show = stack.enter_context(_rich_bar(total, label)) if progress is True else progress

        def advance(n: int = 1) -> None:
            nonlocal done, show
            done += n
            if on_terminal and show is None and time.monotonic() - start > _QUIET_SECONDS:
                show = stack.enter_context(_rich_bar(total, label, transient=True))
            if callable(show):
                show(done, total)

        yield advance


@contextmanager
def _rich_bar(
    total: int, label: str, transient: bool = False
) -> Iterator[Callable[[int, int], None]]:
    from rich import console, progress

    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(elapsed_when_finished=True),
        console=console.Console(stderr=True),
        transient=transient,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task(label, total=total)
        yield lambda done, _: bar.update(task, completed=done)
