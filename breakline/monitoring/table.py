"""The table of floats in which observations reach a mode's compiled loop, and their path returns.

It is (`X` + regressors, n): `table[Y, t]` is the value of observation t. A single observation is
a table with n = 1, so it needs no second code path.
"""

#: Inputs: y as given, Unix seconds (NaN if unknown), and the seconds that the monitor's zone is
#: ahead of UTC then. Known times never decrease for a mode that follows the clock.
Y, TIME, OFFSET = range(3)
#: Outputs that every loop writes for every observation, NaN where it has none. The statistic and
#: threshold are the stacked backward detector's.
RESIDUAL, STATISTIC, THRESHOLD = range(3, 6)
#: Outputs of classic and robust mode: the statistic of another detector, then its threshold.
FORWARD, RADICAL = 6, 8
#: Where each detector's statistic lies.
STATISTIC_OF = {"stacked_backward": STATISTIC, "forward": FORWARD, "radical": RADICAL}
#: Outputs of auto mode.
EXPECTED, LOWER, UPPER = range(10, 13)
#: The first regressor.
X = 13
