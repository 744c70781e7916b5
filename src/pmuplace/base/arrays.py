"""Names for the array types in use."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

Bools = NDArray[np.bool_]
Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]

# What a kernel is given: a list or a memoryview, or, compiled, a NumPy array of 32 or 64 bits.
Flat = list[int]
Wide = Annotated[list[int], "64 bits"]
