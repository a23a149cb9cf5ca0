"""Names for the NumPy array types in signatures."""

import numpy as np
from numpy.typing import NDArray

type Floats = NDArray[np.float64]
type Integers = NDArray[np.integer]
type Booleans = NDArray[np.bool_]
# Points of the plane are complex numbers, x + iy.
type Points = NDArray[np.complex128]
