"""Running many tasks: in parallel, and with progress."""

from .progress import Progress, progress_bar
from .tasks import run_tasks

__all__ = ["Progress", "progress_bar", "run_tasks"]
