"""Refits the models at every forecast origin of a backtest, a block of origins at a time."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from breakline.arrays import Floats, Integers
from breakline.checks import Progress
from breakline.yields import bands
from breakline.yields.models import Curves, predict
from breakline.yields.options import Options, Specification
from breakline.yields.panel import Panel
from breakline.yields.splines import Flags, by_pattern
from breakline.yields.windows import Windows

# Numbers in one block's largest array: few enough to stay in the processor's cache.
_BLOCK = 2**18


@dataclass(frozen=True)
class OriginForecasts:
    """Forecasts by origin, horizon and maturity; NaN beyond the maturities seen by then."""

    #: By model, (O, H, N).
    means: Mapping[str, Floats]
    #: The rest is for the first model only. (O, H, N)
    standard_errors: Floats
    #: (O, H), of the simultaneous band.
    multipliers: Floats
    #: (O,)
    largest_roots: Floats


def forecast_origins(
    panel: Panel,
    windows: Windows,
    models: Mapping[str, Specification],
    options: Options,
    progress: Progress | None,
) -> OriginForecasts:
    """What `forecast_yields` gives for each window of the panel, under each of `models`."""
    count, horizons = len(windows.ends), options.horizons
    shape = (count, len(horizons), len(panel.maturities))
    means = {name: np.full(shape, np.nan) for name in models}
    errors, multipliers, roots = np.full(shape, np.nan), np.empty(shape[:2]), np.empty(count)
    judged, done = next(iter(models)), 0
    # A maturity that is first quoted later must not shape an earlier origin's splines.
    for known, origins in by_pattern(_quoted(panel.yields, windows)):
        knots = panel.maturities[known]
        covered = (panel.maturities >= knots[0]) & (panel.maturities <= knots[-1])
        for rows, curves, first in _runs(panel, windows, known, origins, options.smoothing):
            basis, grid = curves.basis(panel.maturities[covered]), curves.basis(curves.space.grid())
            for block in _blocks(rows, windows.lengths, len(knots), len(horizons)):
                part = Windows(windows.ends[block] - first, windows.lengths[block])
                cells = np.ix_(block, np.arange(len(horizons)), covered)
                for name, specification in models.items():
                    prediction = predict(specification, curves, part, horizons)
                    means[name][cells] = prediction.mean @ basis.T
                    if name == judged:
                        kernel, roots[block] = prediction.covariance, prediction.largest_root
                        errors[cells] = bands.standard_errors(kernel, basis)
                        multipliers[block] = bands.simultaneous_multipliers(
                            kernel, grid, options.alpha, options.band, bands.BACKTEST_DRAWS
                        )
                done += len(block)
                if progress:
                    progress(done / count)
    return OriginForecasts(means, errors, multipliers, roots)


def _quoted(yields: Floats, windows: Windows) -> Flags:
    """(O, N): whether each window holds any yield at each maturity."""
    counts = np.vstack([np.zeros(yields.shape[1]), np.cumsum(~np.isnan(yields), axis=0)])
    return counts[windows.ends + 1] > counts[windows.ends + 1 - windows.lengths]


def _runs(
    panel: Panel, windows: Windows, known: Flags, origins: Integers, smoothing: float
) -> list[tuple[Integers, Curves, int]]:
    """Each stretch of consecutive origins, the curves that it sees, and the row they begin at."""
    runs = []
    for rows in np.split(origins, np.flatnonzero(np.diff(origins) > 1) + 1):
        first = int(windows.ends[rows[0]] - windows.lengths[rows[0]] + 1)
        yields = panel.yields[first : windows.ends[rows[-1]] + 1][:, known]
        runs.append((rows, Curves(panel.maturities[known], yields, smoothing), first))
    return runs


def _blocks(rows: Integers, lengths: Integers, maturities: int, horizons: int) -> list[Integers]:
    each = max(lengths[rows[-1]] * max(maturities, 8), horizons * (maturities + 3) ** 2)
    return np.array_split(rows, min(len(rows), -(-len(rows) * each // _BLOCK)))
