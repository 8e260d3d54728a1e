"""The public names: what each of these packages lists in its `__all__`."""

from .estimator import *
from .measures import *
from .measures.attribution import *
from .estimation.backtests import *
from .measures.catalog import *
from .estimation import *
from .measures.factors import *
from .optim import *
from .studies.rebalancing import *
from .studies import *
from .problems import *
from .problems.files import *
from .reporting import *
from .scenarios import *
from .files import *
from .scenarios.models import *
