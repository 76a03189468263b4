"""One curve's Nelson-Siegel or Svensson parameters, found without starting values.

Given the decay times the betas are linear, so the search is over one or two numbers. Its surface
has several valleys: all are found on a grid, and the deepest are followed to the bottom.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, get_args

import numpy as np
from scipy.ndimage import minimum_filter
from scipy.optimize import least_squares

from breakline.arrays import Floats
from breakline.checks import choice
from breakline.display import canvas, yield_charts, yield_reports
from breakline.display.optional import data_frame
from breakline.display.report import Report, Summarised
from breakline.errors import InputError
from breakline.results import to_plain
from breakline.yields.maturities import as_maturities, within_range
from breakline.yields.panel import as_panel

CurveModel = Literal["nelson_siegel", "svensson"]

_GRID, _VALLEYS = 80, 8
# A hump peaks at this multiple of its decay time.
_PEAK = 1.7933
# Two equal decay times would send the humps' betas to opposite infinities.
_RIDGE = 1e-6
# Betas this many times the curve's range mostly cancel each other.
_CANCELLING = 20


@dataclass(frozen=True, kw_only=True)
class CurveFit(Summarised):
    """A parametric curve, fitted by least squares to one date's yields."""

    model: str
    #: beta0 to beta2 and tau1, then Svensson's beta3 and tau2. Betas are in the unit of the
    #: yields, and taus in months.
    parameters: Mapping[str, float]
    #: The maturities asked for, and the fitted curve at them.
    maturities: Floats
    fitted: Floats
    #: The maturities with a yield, those yields, and each less its fitted value.
    observed_maturities: Floats
    yields: Floats
    residuals: Floats
    rmse: float
    warnings: tuple[str, ...]

    def predict(self, maturities: Any) -> Floats:
        """The fitted curve at any `maturities`, even beyond those observed."""
        return _curve(self.parameters, as_maturities(maturities))

    def to_dict(self) -> dict[str, Any]:
        """The result as JSON-ready values."""
        return to_plain(self)

    def to_frame(self) -> Any:
        """A pandas frame with a row for each maturity observed."""
        fitted = self.yields - self.residuals
        columns = {"yield": self.yields, "fitted": fitted, "residual": self.residuals}
        return data_frame(columns, self.observed_maturities).rename_axis("maturity")

    def plot(self) -> Any:
        """Draws the yields and the fitted curve, and returns the Matplotlib figure."""
        chart = partial(yield_charts.draw_fit, answer=self.to_dict(), curve=self.predict)
        return canvas.show(chart)

    def _report(self) -> Report:
        return yield_reports.report_fit(self.to_dict())


def fit_curve(
    yields: Any, maturities: Any = None, *, model: CurveModel = "nelson_siegel", at: Any = None
) -> CurveFit:
    """Fits one curve, with NaN or None in gaps. A series' index or a mapping's keys serve as
    `maturities`. `fitted` is given at the maturities `at`, by default those observed.

    >>> fit = fit_curve([4.08, 4.15, 4.28, 4.45, 4.68, 4.79], [3, 6, 12, 24, 60, 120])
    >>> list(fit.parameters), fit.rmse < 0.01
    (['beta0', 'beta1', 'beta2', 'tau1'], True)
    """
    choice("model", model, get_args(CurveModel))
    if hasattr(yields, "columns") or getattr(yields, "ndim", 1) != 1:
        raise InputError("yields must be one curve, a yield a maturity. Pick a row of the table.")
    if hasattr(yields, "items"):
        maturities = [name for name, _ in yields.items()] if maturities is None else maturities
        yields = [value for _, value in yields.items()]
    panel = as_panel([yields.tolist() if isinstance(yields, np.ndarray) else yields], maturities)
    months, values, humps = panel.maturities, panel.yields[0], 2 if model == "svensson" else 1
    if len(months) < 2 + 2 * humps:
        raise InputError(
            f"The {model} model has {2 + 2 * humps} parameters and needs as many yields, but got "
            f"{len(months)}."
        )
    wanted = within_range(at, months)
    centre, spread = values.mean(), np.ptp(values) or 1.0
    bounds = np.log([months[months > 0][0] / _PEAK, months[-1]])
    standard = (values - centre) / spread
    logs = _search(months, standard, humps, bounds)
    betas = spread * _solve(months, standard, logs)[0]
    betas[0] += centre
    parameters = {f"beta{k}": float(beta) for k, beta in enumerate(betas)}
    parameters |= {f"tau{k}": float(tau) for k, tau in enumerate(np.exp(logs), start=1)}
    residuals = values - _curve(parameters, months)
    warnings = list(panel.warnings)
    if np.isclose(logs[:, None], bounds, atol=1e-3).any() or (
        abs(betas[1:]).max() > _CANCELLING * spread
    ):
        warnings.append(
            "These yields do not pin the parameters down: a decay time is at its limit, or the "
            "betas cancel each other. Use the fitted curve, and do not interpret the parameters."
        )
    return CurveFit(
        model=model,
        parameters=parameters,
        maturities=wanted,
        fitted=_curve(parameters, wanted),
        observed_maturities=months,
        yields=values,
        residuals=residuals,
        rmse=float(np.sqrt(np.mean(residuals**2))),
        warnings=tuple(warnings),
    )


def _search(months: Floats, values: Floats, humps: int, bounds: Floats) -> Floats:
    """The logs of the decay times with the least squared error."""
    axis = np.linspace(bounds[0], bounds[1], _GRID)
    grid = np.stack(np.meshgrid(*[axis] * humps, indexing="ij"), axis=-1)
    errors = (_solve(months, values, grid)[1] ** 2).sum(axis=-1)
    is_valley = errors == minimum_filter(errors, size=3, mode="nearest")
    starts = grid[is_valley][np.argsort(errors[is_valley], kind="stable")[:_VALLEYS]]
    # The tolerances are tight because the floor of a valley is nearly flat.
    ends = [
        least_squares(
            lambda logs: _solve(months, values, logs)[1],
            start,
            bounds=tuple(bounds),
            ftol=1e-12,
            xtol=1e-12,
            gtol=1e-15,
        )
        for start in starts
    ]
    return min(ends, key=lambda end: end.cost).x


def _solve(months: Floats, values: Floats, logs: Floats) -> tuple[Floats, Floats]:
    """The betas and the residuals, those of the ridge included, for each row of `logs`."""
    design = _loadings(months, np.exp(logs))
    size = design.shape[-1]
    ridge = np.broadcast_to(_RIDGE * np.eye(size), (*design.shape[:-2], size, size))
    frame, triangle = np.linalg.qr(np.concatenate([design, ridge], axis=-2))
    target = np.concatenate([values, np.zeros(size)])[:, None]
    projected = frame.mT @ target
    return np.linalg.solve(triangle, projected)[..., 0], (target - frame @ projected)[..., 0]


def _loadings(months: Floats, taus: Floats) -> Floats:
    """(..., M, 2 + humps) for `taus` (..., humps): level, slope and a hump for each."""
    scaled = np.maximum(months[:, None] / taus[..., None, :], 1e-300)
    slopes = -np.expm1(-scaled) / scaled
    slope = slopes[..., :1]
    return np.concatenate([np.ones_like(slope), slope, slopes - np.exp(-scaled)], axis=-1)


def _curve(parameters: Mapping[str, float], months: Floats) -> Floats:
    betas, taus = (
        np.array([value for name, value in parameters.items() if name.startswith(kind)])
        for kind in ("beta", "tau")
    )
    return _loadings(months, taus) @ betas
