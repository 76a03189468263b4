import numpy as np
import pytest
import statsmodels.api as sm
from arch.unitroot import DFGLS
from scipy.signal import lfilter
from statsmodels.tsa import stattools

from breakline.stationarity.dickey_fuller import adf, df_gls, zivot_andrews

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")

DATA = sm.datasets.macrodata.load_pandas().data
SERIES = [np.log(DATA["realgdp"]), DATA["unemp"], DATA["infl"]]
each_series = pytest.mark.parametrize("y", SERIES, ids=lambda y: y.name)


@each_series
@pytest.mark.parametrize("trend", [False, True])
@pytest.mark.parametrize("criterion", ["aic", "bic"])
def test_adf_and_df_gls_match_statsmodels_and_arch(y, trend, criterion):
    terms = "ct" if trend else "c"
    statistic, p_value, lags, *_ = stattools.adfuller(y, regression=terms, autolag=criterion)
    ours = adf(y, trend=trend, lags=criterion)
    assert (ours.statistic, ours.tuning["lags"]) == (pytest.approx(statistic), lags)
    assert ours.p_value == pytest.approx(p_value, abs=0.01)
    theirs, ours = DFGLS(y, trend=terms, method=criterion), df_gls(y, trend=trend, lags=criterion)
    assert (ours.statistic, ours.tuning["lags"]) == (pytest.approx(theirs.stat), theirs.lags)
    assert ours.p_value == pytest.approx(theirs.pvalue, abs=0.02)


@each_series
@pytest.mark.parametrize(("change", "terms"), [("level", "c"), ("trend", "t"), ("both", "ct")])
def test_zivot_andrews_matches_statsmodels(y, change, terms):
    statistic, p_value, critical, lags, last = stattools.zivot_andrews(y, regression=terms)
    ours = zivot_andrews(y, change=change)
    assert (ours.statistic, ours.tuning["lags"]) == (pytest.approx(statistic), lags)
    # Theirs is the 0-based row before a step, and the first row of a new slope.
    assert ours.break_index == last + (1 if change == "trend" else 2)
    assert ours.p_value == pytest.approx(p_value, abs=0.05)
    assert ours.critical_values["0.05"] == pytest.approx(critical["5%"], abs=0.04)


@each_series
def test_maic_is_ng_and_perrons_criterion(y):
    level = (y - y.mean()).to_numpy()
    steps, scores = np.diff(level), []
    for order in range(16):
        design = np.column_stack([level[15:-1], *(steps[14 - j : -1 - j] for j in range(order))])
        fit = sm.OLS(steps[15:], design).fit()
        variance = fit.ssr / fit.nobs
        tau = fit.params[0] ** 2 * np.sum(level[15:-1] ** 2) / variance
        scores.append(np.log(variance) + 2 * (tau + order) / fit.nobs)
    assert df_gls(y).tuning["lags"] == np.argmin(scores)


def test_maic_holds_the_level_under_a_negative_moving_average():
    walks = lfilter([1, -0.5], [1, -1], np.random.default_rng(0).normal(size=(300, 150)))
    for test in (adf, df_gls):
        assert np.mean([test(y).reject for y in walks]) < 0.1
