import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_array_equal

from breakline import backtest_yields, forecast_yields
from breakline.yields.fit import fit_curve
from tests.yield_panels import MATURITIES


@pytest.fixture
def frame(yields):
    index = pd.period_range("2000-01", periods=120, freq="M", name="month")
    return pd.DataFrame(yields, index, MATURITIES)


def test_every_result_shows_itself(frame, yields):
    forecast, fit = forecast_yields(frame, model="anchored"), fit_curve(frame.iloc[-1])
    for result in (forecast, backtest_yields(frame), backtest_yields(yields, MATURITIES), fit):
        assert len(repr(result)) < 160
        assert "<table>" in result._repr_html_()
        assert len(pickle.loads(pickle.dumps(result)).to_frame()) > 1
        figure = result.plot()
        assert figure.axes[0].lines
        pyplot.close(figure)
    assert "12 ahead, 2010-12" in forecast.summary()
    assert "tau1" in fit.summary()


def test_frames_keep_the_index_through_sorting_and_skipping(frame):
    frame.iloc[70] = np.nan
    kept = frame.index.delete(70)
    forecast, backtest = forecast_yields(frame[::-1]), backtest_yields(frame[::-1])
    assert forecast.to_frame("scores").index.equals(kept)
    assert_array_equal(forecast.to_frame().loc[6, "upper"], forecast.forecasts[1].pointwise.upper)
    errors = backtest.to_frame("errors")
    assert errors.index.equals(kept[59:])
    assert_array_equal(errors[6, "fpc"], backtest.horizons[1].models["fpc"].errors)
    assert_array_equal(
        backtest.to_frame("forecasts")[6], backtest.horizons[1].models["fpc"].forecasts
    )


def test_a_column_of_dates_serves_as_the_index(frame):
    dated = frame.to_timestamp().reset_index()
    assert forecast_yields(dated, horizons="3M").forecasts[0].date == "2010-03-01"
