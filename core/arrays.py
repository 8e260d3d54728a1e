"""The types of the arrays that are passed around."""

from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import pandas as pd

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
#: What a formula takes and gives: one number, or an array of them.
Numbers: TypeAlias = float | Array
#: A column of text, as Python strings.
Cells: TypeAlias = NDArray[np.object_]
#: The names of assets or of rows: text, numbers, dates or tuples.
Labels: TypeAlias = "pd.Index[Any]"
