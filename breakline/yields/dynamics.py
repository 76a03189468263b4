"""AR(p) and VAR(p) models of the factors, fitted by least squares at many origins at once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from breakline.arrays import Floats, Integers
from breakline.yields.windows import cross_products, mask

# On normal equations scaled to a unit diagonal: only a degenerate factor notices it.
_RIDGE = 1e-13
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Order:
    """How many factors and lags, and whether each factor sees the others' past."""

    factors: int
    lags: int
    vector: bool

    @property
    def dynamics(self) -> str:
        return f"{'var' if self.vector else 'ar'}{self.lags}"

    @property
    def slopes(self) -> int:
        """The coefficients in one equation, besides an intercept."""
        return self.lags * (self.factors if self.vector else 1)


@dataclass(frozen=True)
class Autoregression:
    """A fitted model an origin."""

    #: (O, K, K·p): A_1 … A_p side by side.
    slopes: Floats
    #: (O, K)
    intercept: Floats
    #: (O, K, K), of the innovations.
    covariance: Floats
    #: (O, K·p): the last p factor vectors, newest first.
    state: Floats

    def largest_root(self) -> Floats:
        """The companion matrix's spectral radius (O,); above one the model is explosive."""
        origins, factors, size = self.slopes.shape
        companion = np.tile(np.eye(size, k=-factors), (origins, 1, 1))
        companion[:, :factors] = self.slopes
        return abs(np.linalg.eigvals(companion)).max(axis=1)

    def forecast(self, horizons: Sequence[int]) -> tuple[Floats, Floats]:
        """Means (O, H, K) and error covariances (O, H, K, K) at increasing `horizons`."""
        origins, factors, size = self.slopes.shape
        # Column 0 carries the forecast, the rest the moving-average matrices Φ.
        state = np.zeros((origins, size, 1 + factors))
        state[:, :, 0] = self.state
        response = np.tile(np.eye(factors), (origins, 1, 1))
        total = np.zeros_like(self.covariance)
        means, covariances, wanted = [], [], set(horizons)
        for step in range(1, horizons[-1] + 1):
            total = total + response @ self.covariance @ response.mT
            state[:, :factors, 1:] = response
            ahead = self.slopes @ state
            ahead[:, :, 0] += self.intercept
            state = np.concatenate([ahead, state[:, :-factors]], axis=1)
            response = ahead[:, :, 1:]
            if step in wanted:
                means.append(ahead[:, :, 0])
                covariances.append(total)
        return np.stack(means, axis=1), np.stack(covariances, axis=1)


def fit(scores: Floats, lengths: Integers, order: Order, *, intercept: bool) -> Autoregression:
    """Fits `order` to the last `lengths` rows of each window of `scores` (O, W, ≥ K)."""
    scores = scores[:, :, : order.factors]
    moments, means = _lagged_moments(scores, lengths, order.lags, intercept)
    slopes, residual = _regress(moments, order.factors, order)
    return Autoregression(
        slopes,
        means[:, : order.factors] - (slopes @ means[:, order.factors :, None])[:, :, 0],
        residual / (lengths - order.lags - 1)[:, None, None],
        scores[:, : -order.lags - 1 : -1].reshape(len(scores), -1),
    )


def prediction_errors(
    scores: Floats, lengths: Integers, orders: Sequence[Order], metric: Floats, *, intercept: bool
) -> Floats:
    """The functional FPE (O, orders) of Aue, Norinho and Hörmann (2015), up to a constant.

    It is (n + m)/(n - m) · tr Σ plus the variance of the factors left out, for m coefficients
    an equation, on the n rows that all orders can use. `metric` holds the loadings' inner
    products. Orders with fewer than three rows a coefficient get infinity.
    """
    width, lags = scores.shape[2], max(order.lags for order in orders)
    moments, _ = _lagged_moments(scores, lengths, lags, intercept)
    rows = lengths - lags
    squares = np.einsum("okk->ok", moments)[:, :width]
    errors = np.empty((len(scores), len(orders)))
    for column, order in enumerate(orders):
        kept, count = order.factors, order.slopes + intercept
        residual = _regress(moments, width, order)[1]
        spread = np.einsum("okl,kl->o", residual, metric[:kept, :kept])
        inflation = (rows + count) / np.maximum(rows - count, 1)
        error = (inflation * spread + squares[:, kept:].sum(axis=1)) / rows
        errors[:, column] = np.where(rows >= 3 * count, error, np.inf)
    return errors


def _lagged_moments(
    scores: Floats, lengths: Integers, lags: int, intercept: bool
) -> tuple[Floats, Floats]:
    """Cross products of (F_t, F_t-1, …, F_t-p), about their means if there is an `intercept`."""
    width = scores.shape[1]
    inside = mask(lengths - lags, width - lags)
    stacked = np.concatenate([scores[:, lags - j : width - j] for j in range(lags + 1)], axis=2)
    stacked *= inside[:, :, None]
    moments = cross_products(stacked)
    if not intercept:
        return moments, np.zeros(moments.shape[:2])
    sums = inside[:, None, :] @ stacked
    means = sums / (lengths - lags)[:, None, None]
    centred = moments - sums.mT * means
    # Of a constant series only rounding is left, which must not serve as a regressor.
    varies = np.einsum("okk->ok", centred) > _ROUNDING * moments.max(axis=(1, 2))[:, None]
    return centred * varies[:, :, None] * varies[:, None, :], means[:, 0]


def _regress(moments: Floats, width: int, order: Order) -> tuple[Floats, Floats]:
    """Slopes (O, K, K·p) and residual cross products (O, K, K), from moments of `width` series."""
    factors = order.factors
    used = (width * np.arange(order.lags + 1)[:, None] + np.arange(factors)).ravel()
    moments = moments[:, used[:, None], used]
    past, cross = moments[:, factors:, factors:], moments[:, factors:, :factors]
    if not order.vector:
        # Without the products between different factors, the equations fall apart into ARs.
        own = np.tile(np.eye(factors), (order.lags, order.lags))
        past, cross = past * own, cross * own[:, :factors]
    scale = np.sqrt(np.einsum("okk->ok", past))[:, :, None]
    scale = np.where(scale > 0, scale, 1)
    scaled = past / scale / scale.mT + _RIDGE * np.eye(past.shape[1])
    slopes = (np.linalg.solve(scaled, cross / scale) / scale).mT
    contrast = np.concatenate([np.tile(np.eye(factors), (len(slopes), 1, 1)), -slopes], axis=2)
    return slopes, contrast @ moments @ contrast.mT
