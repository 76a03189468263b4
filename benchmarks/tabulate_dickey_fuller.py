"""Simulates the limits of the ADF, DF-GLS and Zivot-Andrews statistics, and writes their table."""

import json

import numpy as np
from scipy.special import ndtr

from breakline.arrays import Floats
from breakline.stationarity import augmented, dickey_fuller

ROWS, BATCH = 1000, 1000
PLAIN_DRAWS, BROKEN_DRAWS = 100_000, 20_000
#: From 0.9995 to 0.0005, evenly in normal scores.
TAILS = ndtr(np.linspace(3.3, -3.3, 45))


def t_ratios(walks: Floats, terms: int) -> Floats:
    """The Dickey-Fuller t ratio of each column."""
    level, change = walks[:-1], np.diff(walks, axis=0)
    if terms:
        basis = np.linalg.qr(augmented.polynomial(len(level), terms))[0]
        level, change = (v - basis @ (basis.T @ v) for v in (level, change))
    levels, cross, changes = (
        np.einsum("ij,ij->j", a, b) for a, b in [(level, level), (level, change), (change, change)]
    )
    return cross * np.sqrt((len(level) - terms - 1) / (levels * changes - cross**2))


def main() -> None:
    rng = np.random.default_rng(0)
    draws: dict[str, list[float]] = {}
    starts = slice(int(dickey_fuller.TRIM * ROWS) + 1, ROWS - int(dickey_fuller.TRIM * ROWS) + 1)
    for done in range(0, PLAIN_DRAWS, BATCH):
        walks = rng.standard_normal((ROWS, BATCH)).cumsum(axis=0)
        found = {
            "adf 1": t_ratios(walks, 1),
            "adf 2": t_ratios(walks, 2),
            # In the limit, the estimate of a mean has no effect.
            "df-gls 1": t_ratios(walks, 0),
            "df-gls 2": t_ratios(dickey_fuller.gls_detrended(walks, 2), 0),
        }
        for change in ("level", "trend", "both") if done < BROKEN_DRAWS else ():
            found[f"zivot-andrews {change}"] = np.array(
                [augmented.broken_t_ratios(walk, 0, change, starts).min() for walk in walks.T]
            )
        for law, values in found.items():
            draws.setdefault(law, []).extend(-values)
    table = {law: np.quantile(values, 1 - TAILS).round(3).tolist() for law, values in draws.items()}
    dickey_fuller.TABLE.write_text(json.dumps({"tails": TAILS.round(6).tolist(), **table}) + "\n")


if __name__ == "__main__":
    main()
