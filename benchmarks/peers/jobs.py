"""The rows of the comparison: a task, a size, the peers, and the ratio that we aim for."""

from typing import NamedTuple

from . import tasks
from .solvers import SOLVERS

# By name: the module that sets it the tasks, and its environment.
CONTENDERS = {
    "tailfolio": ("tailfolio", None),
    "cvxpy": ("cvxpy", None),
    "skfolio": ("skfolio", "peers"),
    "Riskfolio-Lib": ("riskfolio", "peers"),
    "PyPortfolioOpt": ("pypfopt", "peers"),
    "cvqp": ("cvqp", "peers"),
    "fortitudo.tech": ("fortitudo", "fortitudo"),
}
# Shown, but left out of the ratio, since its answers break the limits.
UNRATED = ("cvqp", "default tolerances")
STOCKS = None  # As a number of assets: the file of prices, or else a simulated market of 20.


class Job(NamedTuple):
    """`peers` has each peer's settings, the likely quickest first. They do `peer_task`, if set."""

    title: str
    task: str
    rows: int
    assets: int | None
    target: float
    peers: dict[str, tuple[str, ...]]
    peer_task: str | None = None

    def shrunk(self) -> "Job":
        """A tenth of the work, with each peer's first solver only."""
        fixed = tasks.WINDOW if self.task == "walk_forward" else 0
        rows = fixed + max((self.rows - fixed) // 10, 400)
        peers = {name: s[:1] if s[0] in SOLVERS else s for name, s in self.peers.items()}
        return self._replace(rows=rows, peers=peers)

    def with_all_solvers(self) -> "Job":
        cones = self.task in ("least_evar", "tracking")
        able = [name for name in SOLVERS if not (cones and name.startswith("HiGHS"))]
        others = {"cvqp": [], "fortitudo.tech": ["no cap on cuts"]}
        peers = {name: [*s, *others.get(name, able)] for name, s in self.peers.items()}
        return self._replace(peers={name: tuple(dict.fromkeys(s)) for name, s in peers.items()})


_LINEAR, _CONIC = ("HiGHS simplex", "Clarabel"), ("Clarabel",)
_NARROW = ("ECOS", *_LINEAR)  # ECOS can win with few assets.
_SMALL = {"PyPortfolioOpt": _NARROW}
_LIBRARIES = dict.fromkeys(["PyPortfolioOpt", "Riskfolio-Lib", "skfolio"], _LINEAR)
_BENDERS = {"fortitudo.tech": ("default 500 cuts",)}
_ADMM = {"cvqp": ("tolerance 1e-6", "default tolerances")}
_CVAR, _EVAR = ("Least CVaR", "least_cvar"), ("Least EVaR", "least_evar")
_RETURN = ("Most return, CVaR <= 0.02", "most_return")
_EXPECTILE = ("Least expectile (0.99)", "least_expectile")
_SPECTRAL = ("Least spectral (exponential, 25), against least CVaR", "least_spectral")
_MANDATE = ("CVaR with groups, turnover, costs and a second CVaR limit", "mandate")
_TRACKING = ("CVaR with a tracking-error limit", "tracking")
_FRONTIER = (f"Frontier, {tasks.POINTS} points", "frontier")
_WALK = (f"Walk forward, windows of {tasks.WINDOW:,} every {tasks.EVERY}", "walk_forward")

JOBS = {
    "cvar-small": Job(*_CVAR, 1_000, STOCKS, 2, _SMALL),
    "cvar-stocks": Job(*_CVAR, 8_312, STOCKS, 8, _SMALL),
    "cvar": Job(*_CVAR, 10_000, 100, 60, _LIBRARIES),
    "cvar-wide": Job(*_CVAR, 2_500, 500, 25, _LIBRARIES),
    "cvar-large": Job(*_CVAR, 100_000, 100, 25, _BENDERS),
    "return": Job(*_RETURN, 10_000, 100, 5, _ADMM),
    "return-large": Job(*_RETURN, 100_000, 100, 15, _ADMM),
    "evar-stocks": Job(*_EVAR, 8_312, STOCKS, 20, {"skfolio": _CONIC}),
    "evar": Job(*_EVAR, 10_000, 100, 60, {"skfolio": _CONIC}),
    "expectile": Job(*_EXPECTILE, 10_000, 100, 30, {"cvxpy": _LINEAR}),
    "spectral": Job(*_SPECTRAL, 10_000, 100, 10, _LIBRARIES, peer_task="least_cvar"),
    "mandate": Job(*_MANDATE, 10_000, 100, 20, {"cvxpy": _LINEAR}),
    "tracking": Job(*_TRACKING, 10_000, 100, 6, {"cvxpy": _CONIC}),
    "frontier": Job(*_FRONTIER, 8_312, STOCKS, 25, {"skfolio": _NARROW}),
    "walk-forward": Job(*_WALK, 8_312, STOCKS, 10, {"skfolio": _NARROW}),
}
