"""A checked linear regression, in coordinates that hold up at any scale of the data."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from breakline import checks
from breakline.arrays import Floats, Sample, as_sample
from breakline.errors import InputError, LimitError

MAX_OBSERVATIONS = 2_000_000
#: Rows times coefficients.
MAX_VALUES = 10_000_000
MAX_COEFFICIENTS = 32

Alternative = Annotated[
    Literal["two_sided", "greater", "less"],
    "greater looks only for a rise in the tested coefficients, less only for a fall.",
]
Tested = Annotated[
    Sequence[str] | None,
    "The coefficients that may change: intercept, trend or a column of x. By default all.",
]
Trend = Annotated[bool, "Add a linear trend to the regression, as the coefficient named trend."]
Variance = Annotated[
    Literal["iid", "hac"],
    "iid assumes uncorrelated errors of constant variance; hac estimates their long-run variance.",
]


@dataclass(frozen=True)
class Regression:
    """y on an intercept and k - 1 regressors, fitted to the whole sample."""

    #: The data as given, with any trend as the last column.
    sample: Sample
    #: (n,) y with mean 0 and variance 1.
    y: Floats
    #: (n, k) the intercept, then the regressors as given.
    design: Floats
    #: (n, k) spans the design, with basis'basis = n·I, and design = basis @ factor.
    basis: Floats
    factor: Floats
    #: (n,) in the units of `y`.
    residuals: Floats

    @property
    def names(self) -> tuple[str, ...]:
        return ("intercept", *self.sample.names)

    def columns_of(self, tested: Sequence[str] | None) -> list[int]:
        """The positions of the `tested` coefficients."""
        if tested is None:
            return list(range(len(self.names)))
        if isinstance(tested, str) or not isinstance(tested, Sequence) or not tested:
            raise InputError("tested must be a list of at least one coefficient's name.")
        for name in tested:
            checks.choice("tested", name, self.names)
        return sorted({self.names.index(name) for name in tested})

    def whitened(self, columns: Sequence[int]) -> Floats:
        """(n, p) rows C^(-1/2) x of the chosen columns, with the symmetric root.

        These are the polar factor of the columns. Found so, they stay orthonormal where C
        itself is too ill-conditioned to form.
        """
        span, triangle = np.linalg.qr(self.factor[:, columns])
        left, _, right = np.linalg.svd(triangle)
        return self.basis @ (span @ left @ right)


def fit_regression(
    y: ArrayLike, x: Any, trend: bool, purpose: str, limit: int = MAX_OBSERVATIONS
) -> Regression:
    """Checks the data and fits them. Constant, collinear and exactly fitted data are refused."""
    trend = checks.flag("trend", trend)
    sample = as_sample(y, x)
    rows, names = len(sample.y), (*sample.names, *["trend"] * trend)
    _check_shape(sample, names, purpose, limit)
    if trend:
        columns = np.column_stack([sample.x, np.arange(1.0, rows + 1)])
        sample = Sample(sample.y, columns, names, sample.skipped)
    scaled = checks.standardized(sample.y)
    design = basis = np.ones((rows, 1))
    if not names:
        return Regression(sample, scaled, design, basis, np.eye(1), scaled)

    checks.refuse_collinear(sample.x, names)
    span, triangle = np.linalg.qr(checks.centre(sample.x))
    residuals = scaled - span @ (span.T @ scaled)
    model = f"the regression on {', '.join(names)}"
    checks.refuse_exact_fit(checks.root_mean_square(residuals), sample.y, model)
    factor = np.eye(len(names) + 1)
    factor[0, 1:], factor[1:, 1:] = sample.x.mean(axis=0), triangle / np.sqrt(rows)
    design, basis = np.hstack([design, sample.x]), np.hstack([basis, span * np.sqrt(rows)])
    return Regression(sample, scaled, design, basis, factor, residuals)


def least_squares(y: Floats, x: Floats) -> tuple[Floats, Floats, Floats]:
    """Fits y (n,) on an intercept and x (n, p), which may lack full rank.

    Returns the slopes (p,), the residuals (n,) and the slopes' weights (p, n) on y.
    """
    centred = checks.centre(x)
    norms = np.sqrt(np.sum(centred**2, axis=0))
    norms[norms == 0] = 1
    weights = np.linalg.pinv(centred / norms, rcond=1e-9) / norms[:, None]
    response = checks.centre(y)
    slopes = weights @ response
    return slopes, response - centred @ slopes, weights


def _check_shape(sample: Sample, names: tuple[str, ...], purpose: str, limit: int) -> None:
    rows, size = len(sample.y), len(names) + 1
    if size > MAX_COEFFICIENTS:
        raise LimitError(
            f"{purpose} takes at most {MAX_COEFFICIENTS} coefficients, the intercept included, "
            f"but got {size}. Leave some columns out."
        )
    for name in ("intercept", "trend"):
        if ("intercept", *names).count(name) > 1:
            raise InputError(f"The regressor name {name!r} is reserved; rename the column.")
    minimum = max(10, 2 * size + 4)
    if rows < minimum:
        raise InputError(
            f"{purpose} needs at least {minimum} observations, but got {rows}"
            + (f" after skipping {sample.skipped} with missing values." if sample.skipped else ".")
        )
    subject = purpose if size == 1 else f"{purpose} with {size} coefficients"
    checks.within_limit(rows, min(limit, MAX_VALUES // size), subject)
