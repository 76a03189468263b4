"""Classic mode's loop, and the end of its training."""

import math

from breakline.monitoring.classic.loop import advance
from breakline.monitoring.cusum.window_fit import Fit, fit_window
from breakline.monitoring.regression.engine import RegressionEngine
from breakline.monitoring.regression.rows import Window, recent_rows
from breakline.monitoring.regression.whitening import whitening


class ClassicEngine(RegressionEngine):
    advance = staticmethod(advance)

    def fit_training(self) -> tuple[Window, Fit]:
        state = self.arrays
        progress, window = state.progress[0], recent_rows(state)
        state.projection[:] = whitening(self.plan, state)
        progress["sigma"] = math.sqrt(progress["residual_squares"] / (progress["residuals"] - 1))
        # Only the check of the training rows uses this fit, and outliers should not sway that.
        return window, fit_window(window.design, window.y, robust=True)
