"""Tests of constant moments, weak and p-th order stationarity (Hong, Wang and Wang 2017, §6)."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike

from breakline import checks
from breakline.arrays import LARGEST_VALUE, Floats, Integers
from breakline.checks import Alpha, Progress
from breakline.errors import InputError, LimitError
from breakline.option_lists import wholes
from breakline.results import TestResult, keeps_index
from breakline.stationarity import invariance
from breakline.stationarity.invariance import (
    Bandwidth,
    Block,
    Bootstrap,
    Kernel,
    Lags,
    Seed,
    Standardize,
)
from breakline.tails import Bound

MAX_OBSERVATIONS = 100_000
_PURPOSE = "The moment stationarity test"
_HIGHEST_ORDER, _HIGHEST_DEGREE, _MOST_MOMENTS = 8, 5, 250

#: A product of variables, each given by its place in (y_t, x_t…, y_(t+1), x_(t+1)…, …).
Monomial = tuple[int, ...]


@dataclass(frozen=True)
class MomentStatistic:
    """The test of one moment alone, such as "y[t] y[t+1]"."""

    name: str
    statistic: float
    p_value: float
    p_value_bound: Bound


@dataclass(frozen=True, kw_only=True)
class MomentStationarityResult(TestResult):
    """`moments` tells which moment changes; its p-values do not allow for their number."""

    moments: tuple[MomentStatistic, ...]


def seconds(rows: int, columns: int, options: Mapping[str, Any]) -> float:
    """Rough CPU time."""
    count = 1
    if options["powers"] is None:
        order = min(max(options["order"] or 2, 1), _HIGHEST_ORDER)
        points = max(invariance.point_count(options["points"] or min(order, 2)), 1)
        count = min(_moment_count((columns + 1) * points, order), _MOST_MOMENTS)
    return _seconds(rows, count, options["bootstrap"])


def _seconds(rows: int, moments: int, draws: int) -> float:
    return (draws + 1) * (rows * (moments + 2) * 2e-8 + 1e-4)


@keeps_index
def moment_stationarity(
    y: ArrayLike,
    x: Any = None,
    *,
    order: Annotated[
        int | None, "Test all moments up to this order. By default 2: weak stationarity."
    ] = None,
    powers: Annotated[
        Sequence[int] | None,
        "Test one moment instead: the power of each series at the first point, then at the "
        "next. For one series [1] is the mean, [2] the variance and [1, 1] an autocovariance.",
    ] = None,
    points: Annotated[
        int | Sequence[int] | None,
        "How many consecutive observations enter a moment, or their times, as in [0, 12]. "
        "By default 2, or as many as order 1 or powers need.",
    ] = None,
    trend: Annotated[
        bool,
        "Allow a polynomial trend: in the one moment of powers, or else in the mean, around "
        "which the other moments are then taken.",
    ] = False,
    degree: Annotated[int, "The degree of that trend, from 1 (a line) to 5."] = 1,
    kernel: Kernel = "epanechnikov",
    standardize: Standardize = True,
    bandwidth: Bandwidth = None,
    lags: Lags = None,
    block: Block = None,
    bootstrap: Bootstrap = 199,
    seed: Seed = 0,
    alpha: Alpha = 0.05,
    progress: Progress | None = None,
) -> MomentStationarityResult:
    """Are the mean, variance, autocovariance or other moments the same at all times?

    The columns of `x` are further series, which bring their cross moments with `y`.

    >>> import numpy as np
    >>> y = np.random.default_rng(0).normal(size=400) * np.repeat([1, 2], 200)
    >>> [each.name for each in moment_stationarity(y).moments if each.p_value < 0.01]
    ['y[t]^2']
    """
    data, names, skipped = invariance.vector_sample(y, x, _PURPOSE)
    checks.within_limit(len(data), MAX_OBSERVATIONS, _PURPOSE)
    if powers is None:
        order = 2 if order is None else checks.whole("order", order, 1, _HIGHEST_ORDER)
        offsets = invariance.time_offsets(min(order, 2) if points is None else points, len(data))
        monomials = _up_to(order, offsets, len(names))
    elif order is None:
        offsets, monomials = _single(powers, points, *data.shape)
    else:
        raise InputError("Give order, for all moments up to it, or powers, for one; not both.")
    degree = checks.whole("degree", degree, 1, _HIGHEST_DEGREE) * checks.flag("trend", trend)
    rows, span = len(data), offsets
    labels = {each: _label(each, names, offsets) for each in monomials}
    if degree and order:
        data = _detrended(data, degree, names)
    data = invariance.prepared(data, names, standardize)
    varying = _varying(data, offsets, labels)
    measured = varying
    if degree and not order:
        # Equation (29): the moment's own series is tested for a constant mean around its trend.
        moment = _products(data, offsets[:, None] + np.arange(rows - offsets[-1]), varying)
        data, span, measured = _detrended(moment, degree, [labels[varying[0]]]), offsets[:1], [(0,)]
    basis = _polynomials(len(data) - int(span[-1]), degree) if degree else None
    design = invariance.Design(
        data,
        span,
        kernel=kernel,
        bandwidth=bandwidth,
        lags=lags,
        block=block,
        bootstrap=bootstrap,
        seed=seed,
        alpha=alpha,
        sees_variance=len(varying[-1]) > 1,
    )
    invariance.within_budget(_seconds(len(data), len(monomials), design.draws), _PURPOSE)
    if progress:
        progress(0.0)

    (value, reference), *singles = design.run(
        lambda chosen, lags: design.smoother.of_features(
            _products(data, chosen, measured, basis), lags
        ),
        progress,
    )
    tested = f"Every moment up to order {order}" if order else f"The mean of {labels[varying[0]]}"
    shape = "a straight line" if degree == 1 else f"a polynomial of degree {degree}"
    null = f"{tested} is constant over time{f', around {shape}' * bool(degree)}."
    if degree and not order:
        null = f"{tested} follows {shape}."
    change = "departs from that" if degree else "changes"
    verdict = reference.verdict(value, design.alpha)
    return MomentStationarityResult(
        test="moment-stationarity",
        **verdict,
        null_hypothesis=null,
        alternative_hypothesis=f"{'One' if order else 'It'} {change}, abruptly or gradually.",
        observations=rows,
        skipped=skipped,
        tuning={
            **design.tuning,
            "points": offsets.tolist(),
            "order": order,
            "degree": degree or None,
            "standardize": standardize,
        },
        warnings=design.warnings(verdict["reject"])
        + tuple(f"{labels[m]} is constant and was left out." for m in labels if m not in varying),
        moments=tuple(
            MomentStatistic(labels[monomial], statistic, *own.p_value(statistic))
            for monomial, (statistic, own) in zip(varying, singles, strict=True)
        ),
    )


def _moment_count(variables: int, order: int) -> int:
    return math.comb(variables + order, order) - 1


def _up_to(order: int, offsets: Integers, series: int) -> list[Monomial]:
    """Each moment once: y[t+1]² is only y[t]² a step later."""
    variables = len(offsets) * series
    count = _moment_count(variables, order)
    if count > _MOST_MOMENTS:
        raise LimitError(
            f"{_PURPOSE} takes at most {_MOST_MOMENTS} products, but order {order} makes "
            f"{count:,} here. Use a lower order, or fewer points or series."
        )
    distinct: dict[tuple[tuple[int, int], ...], Monomial] = {}
    for degree in range(1, order + 1):
        for monomial in combinations_with_replacement(range(variables), degree):
            first = offsets[monomial[0] // series]
            pattern = tuple((offsets[each // series] - first, each % series) for each in monomial)
            distinct.setdefault(pattern, monomial)
    return list(distinct.values())


def _single(powers: Any, points: Any, rows: int, series: int) -> tuple[Integers, list[Monomial]]:
    given = wholes("powers", powers, 0, _HIGHEST_ORDER, most=invariance.MOST_POINTS * series)
    offsets = invariance.time_offsets(
        math.ceil(len(given) / series) if points is None else points, rows
    )
    if len(given) != len(offsets) * series:
        raise InputError(
            f"powers needs one value for each of {series} series at each of {len(offsets)} "
            f"points, so {len(offsets) * series} in all, but got {len(given)}."
        )
    checks.whole("The sum of powers", sum(given), 1, _HIGHEST_ORDER)
    return offsets, [tuple(np.repeat(np.arange(len(given)), given).tolist())]


def _label(monomial: Monomial, names: Sequence[str], offsets: Integers) -> str:
    factors = []
    for variable, power in Counter(monomial).items():
        point, series = divmod(variable, len(names))
        time = f"t+{offsets[point]}" if point else "t"
        factors.append(f"{names[series]}[{time}]" + (f"^{power}" if power > 1 else ""))
    return " ".join(factors)


def _polynomials(rows: int, degree: int) -> Floats:
    """(rows, degree + 1) orthonormal columns that span the polynomials in time."""
    return np.linalg.qr(np.vander(np.linspace(-1, 1, rows), degree + 1))[0]


def _detrended(data: Floats, degree: int, names: Sequence[str]) -> Floats:
    basis, centred = _polynomials(len(data), degree), checks.centre(data)
    residuals = centred - basis @ (basis.T @ centred)
    for column, rest, name in zip(data.T, residuals.T, names, strict=True):
        checks.standardized(column, name)
        checks.refuse_exact_fit(rest.std() / checks.centre(column).std(), column, "the trend")
    return residuals


def _products(
    data: Floats, points: Integers, monomials: Sequence[Monomial], trend: Floats | None = None
) -> Floats:
    """(vectors, monomials), for the vectors whose rows in `data` are `points` (m, vectors).

    The columns of `trend` are taken out first, as each bootstrap draw must do afresh.
    """
    variables = [column[rows] for rows in points for column in data.T]
    if trend is not None:
        variables = [values - trend @ (values @ trend) for values in variables]
    products = np.ones((len(monomials), points.shape[1]))
    for product, monomial in zip(products, monomials, strict=True):
        for variable in monomial:
            product *= variables[variable]
    return products.T


def _varying(data: Floats, offsets: Integers, labels: Mapping[Monomial, str]) -> list[Monomial]:
    """The monomials that are not constant, as the square of a series of ±1 is."""
    monomials = list(labels)
    if np.abs(data).max() > LARGEST_VALUE ** (1 / len(monomials[-1])):
        raise InputError(f"{labels[monomials[-1]]} is too large to compute with. Use standardize.")
    products = _products(data, offsets[:, None] + np.arange(len(data) - offsets[-1]), monomials)
    varying = [
        monomial
        for monomial, values in zip(monomials, products.T, strict=True)
        if not checks.negligible(checks.centre(values).std(), np.abs(values).max())
    ]
    if not varying:
        raise InputError(f"{labels[monomials[0]]} is constant, so there is nothing to test.")
    return varying
