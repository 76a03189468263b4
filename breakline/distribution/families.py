"""A continuous SciPy family, standardised, with the matrix Υ of Demetrescu and Kruse-Becher."""

import math
import warnings
from dataclasses import dataclass
from difflib import get_close_matches
from functools import lru_cache
from typing import Any

import numpy as np

from breakline import checks
from breakline.arrays import Floats
from breakline.errors import InputError
from breakline.option_lists import listed

HIGHEST_MOMENT = 6
_ALIASES = {"normal": "norm", "lognormal": "lognorm", "exponential": "expon", "student_t": "t"}
# Some families take a count, and build arrays of that size.
_LARGEST_SHAPE = 1000
_PANELS, _NODES = 20, 6
# Of an integral's value, what the panels nearest a pole may hold if it is to count as finite.
_POLE_SHARE = 1e-3
_NO_INFORMATION = 1e-9


@dataclass(frozen=True)
class Family:
    """A distribution shifted and scaled to mean 0 and variance 1."""

    label: str
    #: (HIGHEST_MOMENT, 2): how each raw moment of F(z) responds to the mean of z and of z² - 1.
    upsilon: Floats
    #: The moments that standardising fixes by itself, so that they test nothing.
    fixed_moments: tuple[int, ...]
    has_kurtosis: bool
    _distribution: Any
    _mean: float
    _deviation: float

    def cdf(self, z: Floats) -> Floats:
        with warnings.catch_warnings(action="ignore"):
            return self._distribution.cdf(self._mean + self._deviation * z)

    def quantiles(self, probabilities: Floats) -> Floats:
        with warnings.catch_warnings(action="ignore"):
            return (self._distribution.ppf(probabilities) - self._mean) / self._deviation


def find(name: Any, shapes: Any) -> Family:
    """The family of `scipy.stats` called `name`, at the given shape parameters."""
    if not isinstance(name, str):
        raise InputError("family must be a name from scipy.stats, such as 'norm' or 'gamma'.")
    values = [] if shapes is None else listed("shapes", shapes, 4)
    checked = [checks.number("Each of shapes", v, -_LARGEST_SHAPE, _LARGEST_SHAPE) for v in values]
    return _standardized(_ALIASES.get(name, name), tuple(checked))


@lru_cache(maxsize=32)
def _standardized(name: str, shapes: tuple[float, ...]) -> Family:
    label = f"{name}({', '.join(f'{shape:g}' for shape in shapes)})" if shapes else name
    distribution = _freeze(name, shapes, label)
    u, weights, poles = _quadrature()
    # SciPy's generic routines warn freely in far tails; what matters is checked below.
    with warnings.catch_warnings(action="ignore"):
        try:
            mean, variance, kurtosis = map(float, distribution.stats("mvk"))
            if not 0 < variance < math.inf:
                raise InputError(
                    f"{label} has no finite variance, so it cannot be standardised. "
                    "Choose other shapes or another family."
                )
            evaluator = _quick_evaluator(distribution, mean)
            quantiles = evaluator.ppf(u)
            density = distribution.pdf(quantiles) * math.sqrt(variance)
        except InputError:
            raise
        except (ArithmeticError, RuntimeError, TypeError, ValueError):
            raise InputError(f"SciPy cannot evaluate {label}. Choose other shapes.") from None
    z = (quantiles - mean) / math.sqrt(variance)
    # Far in a tail, a quantile may round to the end of the support or beyond it.
    lost = ~(np.isfinite(z) & np.isfinite(density))
    z[lost] = density[lost] = 0
    mass = weights * density
    if weights[lost].sum() > 1e-6 or not mass[poles].sum() < _POLE_SHARE * mass.sum():
        raise InputError(
            f"The density of {label} is too peaked for this test, which needs its square to be "
            "integrable. Choose other shapes or another family."
        )
    k = np.arange(1, HIGHEST_MOMENT + 1)[:, None]
    upsilon = -(k * u ** (k - 1) * mass) @ np.column_stack([np.ones_like(z), z / 2])
    influence = u**k - 1 / (k + 1) + upsilon @ np.array([z, z**2 - 1])
    fixed = tuple(k[influence**2 @ weights < _NO_INFORMATION, 0].tolist())
    return Family(
        label, upsilon, fixed, math.isfinite(kurtosis), evaluator, mean, math.sqrt(variance)
    )


def _freeze(name: str, shapes: tuple[float, ...], label: str) -> Any:
    # Half a second to import, which only this test should pay.
    from scipy import stats

    known = {n: f for n, f in vars(stats).items() if isinstance(f, stats.rv_continuous)}
    # It lives on the circle; the hint below then names vonmises_line.
    del known["vonmises"]
    if name not in known:
        close = get_close_matches(name[:40].lower(), [*known, *_ALIASES], n=1)
        raise InputError(
            f"family must be a continuous family on the line from scipy.stats, not {name[:40]!r}. "
            + (f"Did you mean {close[0]!r}?" if close else "Try 'norm', 't' or 'gamma'.")
        )
    family = known[name]
    if len(shapes) != family.numargs:
        wanted = f"shapes [{family.shapes}]" if family.numargs else "no shapes"
        raise InputError(f"The family {name!r} takes {wanted}, but got {list(shapes)}.")
    with warnings.catch_warnings(action="ignore"):
        distribution = family(*shapes)
        if math.isnan(distribution.support()[0]):
            raise InputError(f"{label} is not a distribution: check shapes [{family.shapes}].")
    return distribution


def _quick_evaluator(distribution: Any, mean: float) -> Any:
    """Something with `cdf` and `ppf`: an interpolant, where SciPy has no formula for quantiles.

    SciPy would otherwise search, and often integrate, afresh for each value, which takes
    minutes on a long series and fails in far tails.
    """
    from scipy.stats import rv_continuous, sampling

    if type(distribution.dist)._ppf is not rv_continuous._ppf:
        return distribution
    try:
        return sampling.NumericalInversePolynomial(distribution, center=mean)
    except sampling.UNURANError:
        return distribution


def _quadrature() -> tuple[Floats, Floats, Any]:
    """Nodes and weights on (0, 1), and a mask of the nodes nearest 0, 1/2 and 1.

    Gauss-Legendre panels shrink towards those three, where densities have poles and kinks.
    """
    edges = np.append(0, 4.0 ** np.arange(-_PANELS, 0))
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    half = np.diff(edges)[:, None] / 2
    gap = (edges[:-1, None] + half * (1 + nodes)).ravel()
    u = np.concatenate([gap, 0.5 - gap, 0.5 + gap, 1 - gap])
    return u, np.tile((half * weights).ravel(), 4), np.tile(gap < edges[2], 4)
