"""CPU time of a call."""

import time
from collections.abc import Callable


def least_time(run: Callable[[], object], repeats: int = 7) -> float:
    """The best of several runs, after one that loads the compiled code."""
    times = []
    for _ in range(repeats + 1):
        start = time.process_time()
        run()
        times.append(time.process_time() - start)
    return min(times[1:])
