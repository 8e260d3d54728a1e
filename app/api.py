"""The public names: what each of these packages lists in its `__all__`."""

from . import moved as _moved
from .estimation import *
from .estimation.backtests import *
from .estimator import *
from .files import *
from .measures import *
from .measures.attribution import *
from .measures.catalog import *
from .measures.factors import *
from .optim import *
from .problems import *
from .problems.files import *
from .reporting import *
from .scenarios import *
from .scenarios.models import *
from .scenarios.risk_models import *
from .studies import *
from .studies.rebalancing import *

_moved.attach()
