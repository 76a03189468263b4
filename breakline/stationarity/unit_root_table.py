"""The null distribution of τ-FB at any relative block length b.

`python -m benchmarks.tabulate_unit_root` regenerates the table.
"""

import json
from functools import cache, lru_cache
from importlib.resources import files

import numpy as np

from breakline.arrays import Floats
from breakline.tails import TailTable

TABLE_NAME = "unit_root_table.json"


@lru_cache(maxsize=64)
def fixed_b_table(share: float) -> TailTable:
    """The upper tail of -τ-FB at b = `share`."""
    shares, tails, scaled = _load()
    # Skewness grows like √b, so quantiles are nearly linear in it.
    quantiles = [np.interp(np.sqrt(share), np.sqrt(shares), column) for column in scaled.T]
    return TailTable(tails, np.sqrt(1 - share) * np.array(quantiles))


@cache
def _load() -> tuple[Floats, Floats, Floats]:
    """Quantiles of -τ / √(1 - b), which has a proper limit at both b = 0 and b = 1."""
    table = json.loads(files(__package__).joinpath(TABLE_NAME).read_text(encoding="utf-8"))
    return np.array(table["shares"]), np.array(table["tails"]), np.array(table["quantiles"])
