import numpy as np
import pytest

from breakline.distribution.smoothing import Regression

KERNELS = {
    "gaussian": lambda u: np.exp(-(u**2) / 2),
    "epanechnikov": lambda u: np.maximum(1 - u**2, 0),
    "uniform": lambda u: 1.0 * (np.abs(u) <= 1),
}
TIME = np.arange(60)
Y = np.sin(TIME / 8) + 0.4 * np.random.default_rng(0).normal(size=60)


def plain_fit(kernel, linear, width, leave_out=False):
    fits = []
    for t in TIME:
        weights = KERNELS[kernel]((TIME - t) / width) * ((t != TIME) | (not leave_out))
        fits.append(np.polyfit(TIME - t, Y, int(linear), w=np.sqrt(weights))[-1])
    return np.array(fits)


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("linear", [False, True])
class TestRegression:
    @pytest.mark.parametrize("width", [3.5, 200])
    def test_fits_are_weighted_least_squares(self, kernel, linear, width):
        found = Regression(kernel, linear).fit(Y, width)
        np.testing.assert_allclose(found, plain_fit(kernel, linear, width), atol=1e-8)

    def test_cross_validation_comes_close_to_the_least_error(self, kernel, linear):
        def loss(width):
            return np.sum((plain_fit(kernel, linear, width, leave_out=True) - Y) ** 2)

        chosen = Regression(kernel, linear).cross_validate(Y)
        assert loss(chosen) <= 1.02 * min(map(loss, np.geomspace(3.6, 60, 12)))
