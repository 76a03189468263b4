"""The compiled part of `fleet`. It is apart so that changes elsewhere do not compile it again."""

from typing import Any

import numpy as np
from numba import carray

from breakline.arrays import Floats, Integers
from breakline.compiled import cached, pointer


@cached
def advance_each(
    advance: Any, addresses: Integers, sizes: Integers, tables: Floats, events: Integers
) -> None:
    """Calls `Engine.advance` for the memory at each address, with a table of one observation."""
    for row in range(len(addresses)):
        memory = carray(pointer(addresses[row]), sizes[row], np.uint8)
        events[row] = advance(memory, tables[row], 0)[1]
