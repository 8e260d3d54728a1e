"""Import paths that a release had, and the packages that now serve them."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "tailfolio.measures.backtests": "tailfolio.estimation.backtests",
    "tailfolio.measures.estimation": "tailfolio.estimation",
    "tailfolio.optim.parallel": "tailfolio.studies.parallel",
    "tailfolio.optim.rebalancing": "tailfolio.studies.rebalancing",
    "tailfolio.optim.studies": "tailfolio.studies",
    "tailfolio.scenarios.files": "tailfolio.files",
}


class _MovedPackages:
    """Finds and loads an old path, as a module with the public names of the new one."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Python's own empty module will do."""

    def exec_module(self, module: ModuleType) -> None:
        package = importlib.import_module(MOVED[module.__name__])
        for name in ["__all__", "__doc__", *package.__all__]:
            setattr(module, name, getattr(package, name))


def install() -> None:
    """Make the old paths importable. Nothing is loaded until one is asked for."""
    sys.meta_path.insert(0, _MovedPackages())


def attach() -> None:
    """Make each old path an attribute of its parent, as in `tf.optim.parallel.run_tasks`."""
    for path in [*MOVED, "tailfolio.reporting.results"]:
        importlib.import_module(path)
