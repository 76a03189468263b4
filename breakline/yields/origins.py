"""Refits the models at every forecast origin of a backtest, a block of origins at a time."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from breakline.arrays import Floats, Integers
from breakline.checks import Progress
from breakline.yields import anchored, bands
from breakline.yields.calibration import Widths, calibrate
from breakline.yields.models import Curves, predict, refuse_overflow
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
    #: The rest is for the model of the options only.
    widths: Widths
    #: (O,)
    largest_roots: Floats


def forecast_origins(
    panel: Panel,
    wanted: range,
    window: int | None,
    models: Mapping[str, Specification],
    options: Options,
    progress: Progress | None = None,
) -> OriginForecasts:
    """What `forecast_yields` gives from each of the `wanted` rows, under each of `models`."""
    judged, horizons = options.specification, options.horizons
    calibrated = options.band == "calibrated"
    shape = (len(panel.yields), len(horizons), len(panel.maturities))
    rows = slice(wanted.start, wanted.stop)
    # Calibration needs the model's record from its first possible forecast on.
    first = judged.min_dates - 1 if calibrated else wanted.start
    means = {name: np.full((wanted.stop - first, *shape[1:]), np.nan) for name in models}
    own = means[judged.model]
    errors, multipliers, roots = own.copy(), np.empty(own.shape[:2]), np.ones(len(own))
    done = 0
    for block in _blocks(panel, Windows.ending(range(first, wanted.stop), window), options):
        curves, is_wanted = block.curves, block.origins + first >= wanted.start
        cells: Any = np.ix_(block.origins, np.arange(len(horizons)), block.covered)
        for name, specification in models.items():
            needs_kernel = specification == judged and not calibrated
            if specification != judged and not is_wanted.any():
                continue
            if not (specification.has_factors or needs_kernel):
                last = curves.filled[block.windows.ends] @ block.basis[:, :-3].T
                means[name][cells] = last[:, None]
                continue
            prediction = predict(specification, curves, block.windows, horizons)
            refuse_overflow(specification, prediction, horizons, is_wanted)
            with np.errstate(over="ignore", invalid="ignore"):
                means[name][cells] = prediction.mean @ block.basis.T
            if specification == judged:
                roots[block.origins] = prediction.largest_root
            if needs_kernel:
                kernel = prediction.covariance
                errors[cells] = bands.standard_errors(kernel, block.basis)
                multipliers[block.origins] = bands.simultaneous_multipliers(
                    kernel, block.grid, options.alpha, options.band, bands.BACKTEST_DRAWS
                )
        done += len(block.origins)
        if progress:
            progress(done / len(own))
    if judged.model == "anchored":
        own += anchored.departures(panel, horizons, window)[first : wanted.stop]
    if calibrated:
        record = np.full(shape, np.nan)
        record[first : wanted.stop] = own
        widths = calibrate(panel, record, horizons, options.alpha).at(rows)
    else:
        normal = np.full_like(multipliers, bands.pointwise_multiplier(options.alpha))
        widths = Widths(errors, normal, multipliers)
    kept = slice(wanted.start - first, None)
    return OriginForecasts({name: mean[kept] for name, mean in means.items()}, widths, roots[kept])


@dataclass(frozen=True)
class _Block:
    """Consecutive `origins` that have seen the same maturities, and their `windows`."""

    origins: Integers
    curves: Curves
    windows: Windows
    #: Which of the panel's maturities lie within the range seen, and the basis at those.
    covered: Flags
    basis: Floats
    #: The basis on a fine grid.
    grid: Floats


def _blocks(panel: Panel, windows: Windows, options: Options) -> Iterator[_Block]:
    # A maturity that is first quoted later must not shape an earlier origin's splines.
    for known, origins in by_pattern(_quoted(panel.yields, windows)):
        knots = panel.maturities[known]
        covered = (panel.maturities >= knots[0]) & (panel.maturities <= knots[-1])
        for run in np.split(origins, np.flatnonzero(np.diff(origins) > 1) + 1):
            first = int(windows.ends[run[0]] - windows.lengths[run[0]] + 1)
            yields = panel.yields[first : windows.ends[run[-1]] + 1][:, known]
            curves = Curves(knots, yields, options.smoothing)
            basis, grid = curves.basis(panel.maturities[covered]), curves.basis(curves.space.grid())
            each = max(
                windows.lengths[run[-1]] * max(len(knots), 8),
                len(options.horizons) * (len(knots) + 3) ** 2,
            )
            for block in np.array_split(run, min(len(run), -(-len(run) * each // _BLOCK))):
                part = Windows(windows.ends[block] - first, windows.lengths[block])
                yield _Block(block, curves, part, covered, basis, grid)


def _quoted(yields: Floats, windows: Windows) -> Flags:
    """(O, N): whether each window holds any yield at each maturity."""
    counts = np.vstack([np.zeros(yields.shape[1]), np.cumsum(~np.isnan(yields), axis=0)])
    return counts[windows.ends + 1] > counts[windows.ends + 1 - windows.lengths]
