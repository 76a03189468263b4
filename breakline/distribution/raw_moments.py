"""Raw-moment tests of a distribution after local standardisation.

Demetrescu and Kruse-Becher (2021), statistics (11) and (12), or (8) and (9), or (4) and (6).
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from breakline import checks, tails
from breakline.arrays import Floats, Integers, as_sample
from breakline.checks import Alpha
from breakline.distribution import families, fixed_b
from breakline.distribution.families import Family
from breakline.distribution.smoothing import KERNELS, UNDERSMOOTHING, Regression
from breakline.distribution.standardization import Standardization, estimated, known
from breakline.errors import InputError
from breakline.option_lists import wholes
from breakline.results import TestResult, keeps_index

MIN_OBSERVATIONS = 30
MAX_OBSERVATIONS = 1_000_000
_PURPOSE = "The distribution test"
_SINGULAR = 1e-13
# Its mean and standard deviation.
_UNIFORM = (0.5, 12**-0.5)


@dataclass(frozen=True)
class RawMoment:
    """The two-sided t test that the mean of F(z) to the power `moment` is 1 / (moment + 1)."""

    moment: int
    estimate: float
    expected: float
    statistic: float
    p_value: float
    p_value_bound: tails.Bound
    critical_value: float


@dataclass(frozen=True, kw_only=True)
class DistributionResult(TestResult):
    """`statistic` is the joint Wald statistic, which for one moment is t²."""

    moments: tuple[RawMoment, ...]
    #: `index`, the local `mean` and `standard_deviation`, and the variance profiles `raw` and
    #: `standardized`, which follow the diagonal where the variance is constant.
    profile: Mapping[str, Floats | Integers]
    #: Quantiles: `theoretical`, `raw` (standardised over the whole sample only), `standardized`.
    qq: Mapping[str, Floats]


def seconds(rows: int, columns: int, options: Mapping[str, Any]) -> float:
    """Rough CPU time. Rarer families may need SciPy to integrate numerically."""
    smoothing = 1e-6 if options["bandwidth"] else 4e-6
    if options["smoother"] == "local_linear":
        smoothing *= 2
    return rows * smoothing + (0.01 if options["family"] in ("normal", "norm") else 1)


@keeps_index
def distribution_test(
    y: ArrayLike,
    *,
    family: Annotated[
        str, "A continuous family of scipy.stats, by name: normal, t, laplace, gamma, …"
    ] = "normal",
    shapes: Annotated[
        Sequence[float] | None, "The family's shape parameters in SciPy's order: [5] for t(5)."
    ] = None,
    standardize: Annotated[
        Literal["double", "local", "known", "pit"],
        "double fits a local mean and variance, then standardises once more; local omits the "
        "second step; known takes y as standardised already; pit takes y as a density forecast's "
        "probability integral transforms, which should be uniform.",
    ] = "double",
    moments: Annotated[
        Sequence[int], "Which raw moments of the transformed series to test, from 1 to 6."
    ] = (1, 2, 3, 4),
    smoother: Annotated[
        Literal["local_constant", "local_linear"], "How the local mean and variance are fitted."
    ] = "local_constant",
    kernel: Annotated[
        Literal["gaussian", "epanechnikov", "uniform"], "The smoother's kernel."
    ] = "gaussian",
    bandwidth: Annotated[
        float | None,
        "The smoother's bandwidth as a share of the sample. By default 0.75 of the "
        "cross-validated one, for the mean and the variance apart.",
    ] = None,
    hac_kernel: Annotated[
        Literal["bartlett", "quadratic_spectral"], "The kernel of the long-run covariance."
    ] = "bartlett",
    b: Annotated[float, "That kernel's bandwidth as a share of the sample, 0.01 to 1."] = 0.1,
    alpha: Alpha = 0.05,
) -> DistributionResult:
    """Apart from a changing mean and variance, is the series normal, or of another family?

    >>> import numpy as np
    >>> y = np.random.default_rng(0).normal(size=600) * np.linspace(1, 6, 600)
    >>> distribution_test(y).reject, distribution_test(y, family="laplace").reject
    (False, True)
    """
    alpha = checks.significance(alpha)
    checks.choice("standardize", standardize, ("double", "local", "known", "pit"))
    checks.choice("smoother", smoother, ("local_constant", "local_linear"))
    checks.choice("kernel", kernel, tuple(KERNELS))
    checks.choice("hac_kernel", hac_kernel, fixed_b.KERNELS)
    b = checks.number("b", b, fixed_b.SMALLEST_B, fixed_b.LARGEST_B)
    sample = as_sample(y, minimum=MIN_OBSERVATIONS, purpose=_PURPOSE)
    rows = len(sample.y)
    checks.within_limit(rows, MAX_OBSERVATIONS, _PURPOSE)
    null = families.find(family, shapes)
    if standardize == "pit":
        _check_transforms(sample.y, null)
        null = families.find("uniform", None)
    fitted = standardize in ("double", "local")
    powers, dropped = _informative(moments, null, fitted)
    regression = Regression(kernel, linear=smoother == "local_linear")
    width = None
    if bandwidth is not None:
        width = rows * checks.number("bandwidth", bandwidth, 3 / rows, 10)

    if fitted:
        local = estimated(sample.y, regression, width, twice=standardize == "double")
    else:
        local = known(sample.y, *(_UNIFORM if standardize == "pit" else (0.0, 1.0)))
    expected = 1 / (powers + 1)
    transforms = null.cdf(local.scores) ** powers[:, None]
    estimates = transforms.mean(axis=1)
    influence = transforms
    if standardize == "double":
        influence = influence + null.upsilon[powers - 1] @ np.array([local.scores, local.scores**2])
    covariance = fixed_b.long_run_covariance(influence, hac_kernel, b)
    wald, ratios = _statistics(np.sqrt(rows) * (estimates - expected), covariance)

    joint, single = (fixed_b.WaldLimit(hac_kernel, count, b) for count in (len(powers), 1))
    p_value, bound = joint.p_value(wald)
    limit = single.critical_value(alpha) ** 0.5
    rows_of_moments = np.column_stack([estimates, expected, ratios]).tolist()
    return DistributionResult(
        test="distribution",
        statistic=wald,
        p_value=p_value,
        p_value_bound=bound,
        critical_values=tails.critical_values(joint.critical_value),
        alpha=alpha,
        reject=p_value < alpha,
        null_hypothesis=_null_hypothesis(null, standardize),
        alternative_hypothesis="It has another distribution.",
        observations=rows,
        skipped=sample.skipped,
        tuning={
            "family": null.label,
            "standardize": standardize,
            "moments": powers.tolist(),
            "smoother": smoother if fitted else None,
            "kernel": kernel if fitted else None,
            "mean_bandwidth": local.mean_width and local.mean_width / rows,
            "variance_bandwidth": local.variance_width and local.variance_width / rows,
            "hac_kernel": hac_kernel,
            "b": b,
        },
        warnings=_warnings(null, dropped, local, regression, chosen=width is None)
        if fitted
        else (),
        moments=tuple(
            RawMoment(power, estimate, target, ratio, *single.p_value(ratio**2), limit)
            for power, (estimate, target, ratio) in zip(
                powers.tolist(), rows_of_moments, strict=True
            )
        ),
        profile=local.profile(),
        qq=local.quantiles(null),
    )


def _check_transforms(y: Floats, family: Family) -> None:
    if family.label not in ("norm", "uniform"):
        raise InputError("standardize 'pit' tests against the uniform family. Leave family out.")
    if y.min() < 0 or y.max() > 1:
        outside = y.min() if y.min() < 0 else y.max()
        raise InputError(
            f"standardize 'pit' needs probabilities from 0 to 1, but y holds {outside:g}. For "
            "forecast errors divided by their standard deviation, use 'known'."
        )


def _informative(
    moments: Sequence[int], family: Family, fitted: bool
) -> tuple[Integers, list[int]]:
    """The moments to test, and those asked for that standardising has fixed already."""
    highest = families.HIGHEST_MOMENT
    asked = set(wholes("moments", moments, 1, highest, most=highest))
    dropped = sorted(asked.intersection(family.fixed_moments if fitted else ()))
    if len(dropped) == len(asked):
        raise InputError(
            f"Standardising fixes moments {list(family.fixed_moments)} of {family.label}, so they "
            "test nothing. Choose higher moments."
        )
    return np.array(sorted(asked.difference(dropped))), dropped


def _statistics(gaps: Floats, covariance: Floats) -> tuple[float, Floats]:
    """The Wald statistic and each t ratio."""
    deviations = np.sqrt(np.maximum(covariance.diagonal(), 0))
    if deviations.min() > _SINGULAR:
        variances, axes = np.linalg.eigh(covariance / np.outer(deviations, deviations))
        if variances[0] > _SINGULAR:
            ratios = gaps / deviations
            return float(np.sum((ratios @ axes) ** 2 / variances)), ratios
    raise InputError(
        "The moments' covariance is singular: y takes too few distinct values, or b is too large "
        "for so many moments. Test fewer moments, or use a smaller b."
    )


def _null_hypothesis(family: Family, standardize: str) -> str:
    shape = "normal" if family.label == "norm" else f"distributed as {family.label}"
    if standardize == "pit":
        return "y is uniform from 0 to 1, as it is if the density forecasts are right."
    if standardize == "known":
        return f"y is {shape}, with mean 0 and variance 1."
    return f"Apart from its changing mean and variance, y is {shape}."


def _warnings(
    family: Family,
    dropped: list[int],
    local: Standardization,
    regression: Regression,
    *,
    chosen: bool,
) -> tuple[str, ...]:
    found = []
    if dropped:
        found.append(f"Moments {dropped} were left out: standardising fixes them for this family.")
    if not family.has_kurtosis:
        found.append(f"{family.label} has no fourth moment, which the p-value relies on.")
    if chosen and family.label != "norm":
        found.append(
            "For families other than the normal, p-values run too small in moderate samples: "
            "treat a borderline rejection with care."
        )
    if chosen and UNDERSMOOTHING * regression.narrowest >= min(
        width or math.inf for width in (local.mean_width, local.variance_width)
    ):
        found.append(
            "Cross-validation chose the narrowest bandwidth, as it does under strong "
            "autocorrelation. The test then sees little more than the series' steps; "
            "set bandwidth to test the series itself."
        )
    return tuple(found)
