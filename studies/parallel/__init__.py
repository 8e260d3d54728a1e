"""Running many tasks: in parallel, and with progress."""

from .progress import Progress, progress_bar
from .tasks import backend_for, run_tasks

__all__ = ["Progress", "backend_for", "progress_bar", "run_tasks"]
