"""The matrix that takes a row's regressors to the uncorrelated coordinates that are watched."""

import numpy as np

from breakline.arrays import Floats
from breakline.monitoring.regression.plan import Plan
from breakline.monitoring.regression.state import State


def whitening(plan: Plan, state: State) -> Floats:
    """(d, k), from the training fit. A watched slope is first freed of the unwatched columns.

    Classic mode takes the symmetric root of the second moments. Robust mode takes that of the
    correlations, which does not depend on the regressors' units, origin or order.
    """
    k, fixed = len(plan.columns), plan.fixed
    origin, triangle = state.origin, state.factor[:, :k] / np.sqrt(state.progress["rows"][0])
    slopes = [j for j in plan.watched if j]
    # Columns are combinations of a row's entries: here, each regressor less its mean.
    centred = np.eye(k)
    if plan.robust or plan.settings.trend:
        # The loop has already taken the deterministic columns out of such rows.
        triangle[:fixed, 1:] = 0
    else:
        centred[0, 1:] = -triangle[0, 1:] / triangle[0, 0]
    norms = np.linalg.norm(triangle @ centred, axis=0)
    centred = np.divide(centred, norms, out=np.zeros((k, k)), where=norms > 0)
    others = centred[:, [j for j in range(fixed, k) if j not in slopes]]
    features = centred[:, slopes]
    if others.size and slopes:
        features -= others @ np.linalg.lstsq(triangle @ others, triangle @ features, rcond=1e-9)[0]
    level = centred[:, : len(plan.watched) - len(slopes)]

    if plan.robust:
        return np.hstack([level, features @ _correlation_root(triangle @ features)]).T.copy()
    # A triangular root first, then the rotation that makes it the symmetric root in the user's
    # units. Even for a regressor near 1e14 the result is exactly a whitening.
    features = np.hstack([level, features])
    root = np.linalg.qr(triangle @ features).R
    raw = root * norms[list(plan.watched)]
    if level.size and not plan.settings.trend:
        means = origin[slopes] + triangle[0, slopes] / triangle[0, 0]
        raw[:, 1:] += np.outer(raw[:, 0], means)
    left, _, right = np.linalg.svd(raw)
    return (left @ right).T @ np.linalg.solve(root.T, features.T)


def _correlation_root(columns: Floats) -> Floats:
    """Whitens `columns`, leaving out directions in which they do not vary."""
    norms = np.linalg.norm(columns, axis=0)
    norms[norms < 1e-9] = np.inf
    values, vectors = np.linalg.eigh((columns / norms).T @ (columns / norms))
    kept = values > 1e-12
    return (vectors[:, kept] / np.sqrt(values[kept])) @ vectors[:, kept].T / norms[:, None]
