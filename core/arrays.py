"""The types of the arrays that are passed around."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
#: A column of text, as Python strings.
Cells: TypeAlias = NDArray[np.object_]
