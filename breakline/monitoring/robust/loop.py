"""Robust mode's compiled loop."""

from breakline.arrays import Floats
from breakline.compiled import cached
from breakline.monitoring.regression.loop import loop_with
from breakline.monitoring.regression.state import Memory
from breakline.monitoring.robust.scores import score_robustly

_loop = loop_with(score_robustly)


@cached
def advance(memory: Memory, table: Floats, start: int) -> tuple[int, int]:
    return _loop(memory, table, start)
