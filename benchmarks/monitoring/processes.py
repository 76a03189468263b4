"""Series without a break, on which a monitor should stay quiet."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from breakline.arrays import Floats

_BURN_IN = 300
THREE = ("a", "b", "c")


@dataclass(frozen=True)
class Process:
    """`draw(rng, n)` gives y, or (y, x) where `settings` names regressors."""

    draw: Callable[[Generator, int], Any]
    settings: dict[str, Any] = field(default_factory=dict)

    def sample(self, rng: Generator, n: int) -> tuple[Floats, Floats | None]:
        drawn = self.draw(rng, n)
        return drawn if isinstance(drawn, tuple) else (drawn, None)


def arma(rng: Generator, n: int, ar: tuple[float, ...] = (), ma: tuple[float, ...] = ()) -> Floats:
    shocks = rng.standard_normal(n + _BURN_IN)
    return lfilter([1, *ma], [1, *(-a for a in ar)], shocks)[_BURN_IN:]


def garch(rng: Generator, n: int, arch: float = 0.1, memory: float = 0.85) -> Floats:
    variance, values = 1.0, []
    for shock in rng.standard_normal(n + _BURN_IN).tolist():
        values.append(shock * variance**0.5)
        variance = 1 - arch - memory + arch * values[-1] ** 2 + memory * variance
    return np.array(values[_BURN_IN:])


def spikes(rng: Generator, n: int) -> Floats:
    return rng.standard_normal(n) + 15 * (rng.random(n) < 1 / 200)


def volatility_step(rng: Generator, n: int, factor: float) -> Floats:
    return rng.standard_normal(n) * np.where(np.arange(n) < rng.integers(100, 600), 1, factor)


def wave(n: int, period: int) -> Floats:
    return 3 * np.sin(2 * np.pi * np.arange(n) / period)


def office_hours(n: int, period: int) -> Floats:
    return 20.0 * (np.arange(n) % period < 0.4 * period)


def regression(rng: Generator, errors: Floats, persistence: float = 0.7) -> tuple[Floats, Floats]:
    x = np.column_stack([arma(rng, len(errors), (persistence,)) for _ in THREE])
    x[:, 1] += 0.5 * x[:, 0]
    return 2 + x @ [1.0, -0.5, 0.25] + errors, x


def _heteroskedastic(rng: Generator, n: int) -> tuple[Floats, Floats]:
    x = arma(rng, n, (0.5,))
    return x + (0.5 + np.abs(x)) * rng.standard_normal(n), x[:, None]


def _seasonal_ar(rng: Generator, n: int) -> Floats:
    return arma(rng, n, (0,) * 11 + (0.6,))


def _dummy(rng: Generator, n: int) -> tuple[Floats, Floats]:
    weekend = (np.arange(n) % 7 > 4).astype(float)
    return rng.poisson(2 + 3 * weekend).astype(float), weekend[:, None]


_REGRESSORS = {"regressors": THREE}

CORE = {
    "normal": Process(lambda rng, n: rng.standard_normal(n)),
    "t(3)": Process(lambda rng, n: rng.standard_t(3, n)),
    "log-normal": Process(lambda rng, n: rng.lognormal(size=n)),
    "Poisson(2)": Process(lambda rng, n: rng.poisson(2, n)),
    "AR(1) 0.5": Process(lambda rng, n: arma(rng, n, (0.5,))),
    "AR(1) 0.9": Process(lambda rng, n: arma(rng, n, (0.9,))),
    "MA(1) 0.5": Process(lambda rng, n: arma(rng, n, ma=(0.5,))),
    "GARCH(1,1)": Process(garch),
    "15σ spikes, 1 in 200": Process(spikes),
    "volatility doubles": Process(lambda rng, n: volatility_step(rng, n, 2)),
    "season of 12": Process(lambda rng, n: wave(n, 12) + rng.standard_normal(n), {"season": 12}),
    "three AR(1) regressors": Process(
        lambda rng, n: regression(rng, rng.standard_normal(n)), _REGRESSORS
    ),
}

FURTHER = {
    "Cauchy": Process(lambda rng, n: rng.standard_cauchy(n)),
    "Bernoulli(0.3)": Process(lambda rng, n: rng.random(n) < 0.3),
    "95% zeros": Process(lambda rng, n: rng.exponential(size=n) * (rng.random(n) < 0.05)),
    "AR(1) -0.5": Process(lambda rng, n: arma(rng, n, (-0.5,))),
    "AR(1) 0.2": Process(lambda rng, n: arma(rng, n, (0.2,))),
    "AR(1) 0.97": Process(lambda rng, n: arma(rng, n, (0.97,))),
    "AR(2) 0.3, 0.4": Process(lambda rng, n: arma(rng, n, (0.3, 0.4))),
    "AR(2) 1.2, -0.5": Process(lambda rng, n: arma(rng, n, (1.2, -0.5))),
    "ARMA(1,1) 0.8, -0.4": Process(lambda rng, n: arma(rng, n, (0.8,), (-0.4,))),
    "AR(1) 0.9 in noise": Process(lambda rng, n: 0.44 * arma(rng, n, (0.9,)) + arma(rng, n)),
    "AR(1) 0.7 with spikes": Process(lambda rng, n: arma(rng, n, (0.7,)) + 0.5 * spikes(rng, n)),
    "AR(1) 0.5, t(3) shocks": Process(lambda rng, n: lfilter([1], [1, -0.5], rng.standard_t(3, n))),
    "AR(1) 0.9, t(3) shocks": Process(lambda rng, n: lfilter([1], [1, -0.9], rng.standard_t(3, n))),
    "mean of the last 10": Process(lambda rng, n: arma(rng, n, ma=(1.0,) * 9)),
    "exp of AR(1) 0.8": Process(lambda rng, n: np.exp(0.6 * arma(rng, n, (0.8,)))),
    "clustered counts": Process(lambda rng, n: rng.poisson(np.exp(0.5 * arma(rng, n, (0.7,))))),
    "ARCH(1) 0.7": Process(lambda rng, n: garch(rng, n, 0.7, 0.0)),
    "volatility × 5": Process(lambda rng, n: volatility_step(rng, n, 5)),
    "random walk": Process(lambda rng, n: np.cumsum(arma(rng, n))),
    "trend, AR(1) 0.5": Process(
        lambda rng, n: 0.05 * np.arange(n) + arma(rng, n, (0.5,)), {"trend": True}
    ),
    "trend, Poisson(0.5)": Process(lambda rng, n: rng.poisson(0.5, n), {"trend": True}),
    "trend, half zeros": Process(
        lambda rng, n: rng.lognormal(size=n) * (rng.random(n) < 0.5), {"trend": True}
    ),
    "one lag, AR(1) 0.8": Process(lambda rng, n: arma(rng, n, (0.8,)), {"lags": 1}),
    "sharp season of 48, log-normal": Process(
        lambda rng, n: office_hours(n, 48) + rng.lognormal(size=n), {"season": 48}
    ),
    "seasons of 7 and 24, AR(1) 0.5": Process(
        lambda rng, n: wave(n, 7) + office_hours(n, 24) + arma(rng, n, (0.5,)),
        {"season": [7, 24]},
    ),
    "season of 12, AR 0.6 at lag 12": Process(_seasonal_ar, {"season": 12}),
    "seasonal counts": Process(lambda rng, n: rng.poisson(3.2 + wave(n, 24)), {"season": 24}),
    "regression, AR(1) 0.6 errors": Process(
        lambda rng, n: regression(rng, arma(rng, n, (0.6,))), _REGRESSORS
    ),
    "regression, log-normal errors": Process(
        lambda rng, n: regression(rng, rng.lognormal(size=n)), _REGRESSORS
    ),
    "regression, GARCH errors": Process(lambda rng, n: regression(rng, garch(rng, n)), _REGRESSORS),
    "regression, volatility doubles": Process(
        lambda rng, n: regression(rng, volatility_step(rng, n, 2)), _REGRESSORS
    ),
    "random-walk regressors": Process(
        lambda rng, n: regression(rng, arma(rng, n), persistence=1.0), _REGRESSORS
    ),
    "heteroskedastic regression": Process(_heteroskedastic, {"regressors": ["a"]}),
    "counts on a dummy": Process(_dummy, {"regressors": ["a"]}),
}


def _switching_volatility(rng: Generator, n: int) -> Floats:
    return rng.standard_normal(n) * (1 + 2 * (np.cumsum(rng.random(n) < 0.02) % 2))


#: Kept out of the choice of robust mode's constants. Do not tune on these.
HELD_OUT = {
    "AR(1) 0.3": Process(lambda rng, n: arma(rng, n, (0.3,))),
    "AR(1) 0.75": Process(lambda rng, n: arma(rng, n, (0.75,))),
    "MA(2) 0.6, 0.4": Process(lambda rng, n: arma(rng, n, ma=(0.6, 0.4))),
    "GARCH(1,1) 0.15, 0.83": Process(lambda rng, n: garch(rng, n, 0.15, 0.83)),
    "volatility triples slowly": Process(lambda rng, n: arma(rng, n) * np.linspace(1, 3, n)),
    "volatility switches between 1 and 3": Process(_switching_volatility),
    "geometric counts": Process(lambda rng, n: rng.negative_binomial(1, 0.2, n)),
    "AR(1) 0.9 regressors, AR(1) 0.5 errors": Process(
        lambda rng, n: regression(rng, arma(rng, n, (0.5,)), 0.9), _REGRESSORS
    ),
    "regression, t(3) errors": Process(
        lambda rng, n: regression(rng, rng.standard_t(3, n), 0.5), _REGRESSORS
    ),
    "AR 0.6 at lag 12, no season declared": Process(_seasonal_ar),
    "the same, with 12 untested lags": Process(_seasonal_ar, {"lags": 12, "tested": ["intercept"]}),
}
