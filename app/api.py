"""The public names: what each folder lists in its `__all__`."""

from .measures import *
from .optim import *
from .problems import *
from .scenarios import *
