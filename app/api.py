"""The public names: what each of these packages lists in its `__all__`."""

from .estimator import *
from .measures import *
from .measures.attribution import *
from .measures.backtests import *
from .measures.catalog import *
from .measures.estimation import *
from .measures.factors import *
from .optim import *
from .optim.rebalancing import *
from .optim.studies import *
from .problems import *
from .problems.files import *
from .reporting import *
from .scenarios import *
from .scenarios.files import *
from .scenarios.models import *
