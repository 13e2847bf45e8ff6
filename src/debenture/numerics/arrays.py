"""Names for the array types used throughout."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]

# A float or an array of them: formulas broadcast, and return the shape they were given.
Numbers: TypeAlias = Any

# One element of a structured array, and such an array. Compiled code reads them in place.
Record: TypeAlias = Any
Records: TypeAlias = NDArray[Any]
