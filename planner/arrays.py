"""Names for the array types that cross module borders."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int32]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Singles = NDArray[np.float32]
Indices = NDArray[np.uint32]  # unsigned, which spares compiled code a test for negative ones
# In compiled code the fields of a structured array's items are attributes, which no type can say.
Record = Any
Records = Any
