"""Portfolios under tail-risk measures: exact, checked and fast."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from . import moved as _moved
from ._version import __version__ as __version__

_moved.install()

if TYPE_CHECKING:
    from .api import *
else:
    # Names load on first use, so that `tailfolio --help` does not wait for pandas.
    def __getattr__(name: str) -> object:
        if name == "__all__":
            return sorted(n for n in vars(_import_module(".api", __name__)) if n[0] != "_")
        if name[0] != "_" and hasattr(api := _import_module(".api", __name__), name):
            return getattr(api, name)
        raise AttributeError(f"module 'tailfolio' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__getattr__("__all__"), "__version__"]
