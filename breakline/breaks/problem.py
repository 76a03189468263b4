"""What the five single-break tests share: their options, break date and result."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np

from breakline import checks
from breakline.arrays import Floats
from breakline.breaks.regression import Alternative, Regression, Variance
from breakline.breaks.scores import hac_inverse_root, iid_warnings, regime_residuals
from breakline.breaks.splits import best_split, tested_split_rss
from breakline.results import TestResult
from breakline.tails import Bound, critical_values


@dataclass(frozen=True)
class Problem:
    """A regression, the coefficients under test, and the one break that fits best."""

    regression: Regression
    #: (n, p) the tested regressors, whitened.
    directions: Floats
    #: (n - 1,) the residual sum of squares with a break after each row.
    rss: Floats
    #: The length of the first regime.
    split: int
    #: (p, p) Ω^(-1/2), or None for i.i.d. errors.
    inverse_root: Floats | None
    alternative: str
    alpha: float
    tuning: Mapping[str, Any]
    warnings: tuple[str, ...]

    @property
    def two_sided(self) -> bool:
        return self.alternative == "two_sided"

    def increments(self, residuals: Floats, sigma: float) -> Floats:
        """(n, p) steps of a process that is Brownian under the null; `sigma` is for i.i.d."""
        scores = self.directions * residuals[:, None]
        if self.inverse_root is not None:
            scores, sigma = scores @ self.inverse_root, 1.0
        scores /= sigma * np.sqrt(len(scores))
        return scores

    def largest(self, sums: Floats) -> Floats:
        """(n,) the largest of `sums` (n, p) in the direction of the alternative."""
        if self.two_sided:
            return np.abs(sums).max(axis=1)
        return sums.max(axis=1) if self.alternative == "greater" else -sums.min(axis=1)

    def result(
        self,
        test: str,
        path: Floats,
        tail: Callable[[float], tuple[float, Bound]],
        critical: Callable[[float], float],
        first_index: int = 1,
    ) -> TestResult:
        """The outcome of a test whose statistic is the highest point of `path`."""
        statistic = float(path.max())
        p_value, bound = tail(statistic)
        threshold = critical(self.alpha)
        tested = self.tuning["tested"]
        subject = f"The coefficient of {tested[0]}" if len(tested) == 1 else "A coefficient"
        if tested == ["intercept"]:
            subject = "The mean" if len(self.regression.names) == 1 else "The intercept"
        elif 1 < len(tested) < len(self.regression.names):
            subject = f"A coefficient among {', '.join(tested)}"
        change = {"two_sided": "changes", "greater": "rises", "less": "falls"}[self.alternative]
        return TestResult(
            test=test,
            statistic=statistic,
            p_value=p_value,
            p_value_bound=bound,
            critical_values=critical_values(critical),
            alpha=self.alpha,
            reject=statistic > threshold,
            null_hypothesis=(
                "The mean is constant."
                if len(self.regression.names) == 1
                else "The coefficients are constant."
            ),
            alternative_hypothesis=f"{subject} {change} within the sample.",
            observations=len(self.regression.y),
            skipped=self.regression.sample.skipped,
            tuning=self.tuning,
            path={
                "index": np.arange(first_index, first_index + len(path)),
                "statistic": path,
                "threshold": np.full(len(path), threshold),
            },
            break_index=self.split + 1,
            warnings=self.warnings,
        )


def pose(
    regression: Regression,
    alternative: str,
    tested: Sequence[str] | None,
    variance: str,
    alpha: float,
    shortest: int | None = None,
) -> Problem:
    """Checks the options and dates the break, with regimes of `shortest` rows or more."""
    checks.choice("alternative", alternative, get_args(get_args(Alternative)[0]))
    checks.choice("variance", variance, get_args(get_args(Variance)[0]))
    alpha = checks.significance(alpha)
    columns = regression.columns_of(tested)
    directions, rss = regression.whitened(columns), tested_split_rss(regression, columns)
    split = best_split(rss, shortest or len(regression.names) + 1)
    tuning: dict[str, Any] = {
        "alternative": alternative,
        "tested": [regression.names[column] for column in columns],
        "variance": variance,
    }
    broken = regime_residuals(regression.y, regression.sample.x, (split,))
    inverse_root, warnings = None, iid_warnings(broken) if variance == "iid" else ()
    if variance == "hac":
        inverse_root, chosen = hac_inverse_root(
            directions, regression.residuals, broken, 1, len(regression.names)
        )
        tuning |= chosen
    return Problem(
        regression, directions, rss, split, inverse_root, alternative, alpha, tuning, warnings
    )
