"""Robust mode's tuned constants, each with its reason.

They were chosen on the core and further processes of `benchmarks.monitoring.rates`, whose tables
must be run again after any change. Those of the training also size the saved state.
"""

# Training

#: Rows for each coefficient, and cycles for a seasonal profile. A median needs three to outvote
#: one wild value.
ROWS_A_COEFFICIENT, SEASONAL_CYCLES = 8, 3
#: Rows to train on after an alarm. The monitor is nearly blind meanwhile, but fewer rows say too
#: little about serial dependence.
SHORTEST_RETRAINING = 40
#: A profile is kept through an alarm unless it leaves errors this much wider than before, or a
#: stretch of them this many deviations out. It then counts as so few cycles that it soon adapts.
KEPT_WIDENING, KEPT_STRETCH, KEPT_CYCLES = 1.5, 4.0, 5
#: A value of y that makes up this share of the training rows is a tie that matters.
COMMON_SHARE = 0.15

# A break inside the training rows

#: It must last this many rows, about what a detector needs; anything shorter is a spike.
SHORTEST_BREAK = 5
#: Its size in deviations, and its t statistic given the serial dependence. Smaller breaks dull
#: the monitor little, and persistent series imitate them.
SMALLEST_BREAK, BREAK_T = 4.0, 10.0
#: The share of the step that must happen at once for an alarm; the rest may be the tail of the
#: change that was reported already.
ABRUPT_SHARE = 0.7
#: A step that leaves less than this share of the one before it is a return, and no news.
RETURN_SHARE = 1 / 3

# The recursive fit

#: An error moves the fit as if it were at most this many deviations, times what an uncertain
#: forecast adds, up to the second number. Normal errors lose almost nothing by it.
CLIP, LARGEST_INFLATION = 3.0, 2.0
#: A row is weighted down beyond this leverage, or beyond this multiple of its lags' usual one, so
#: that one far-out regressor cannot turn the fit.
LARGEST_LEVERAGE, LAG_LEVERAGE = 0.5, 3.0
#: The seasonal profile is an average over the larger of these, so it follows a slow change.
PROFILE_CYCLES, PROFILE_ROWS = 20.0, 2000.0

# Scores

#: No single score is larger, so no single observation can raise an alarm.
LARGEST_SCORE = 3.5
#: Bound on a whitened regressor, so that a few extreme rows do not make up a slope's score.
LARGEST_REGRESSOR = 1.25
#: Equal values of y differ in their errors by the fit's noise. Within this many deviations they
#: still tie.
TIE_TOLERANCE = 0.5
#: Ties in y make a slope's products follow its regressor alone, unless near ones count as equal.
PRODUCT_TOLERANCE = 0.3
#: Of what a slope's ranks have lately absorbed. Giving back all costs too many false alarms.
GIVEN_BACK = 0.7
#: The local variance: the weight of the latest observation, and the level up to which it is put
#: down to chance. Beyond that scores shrink at this slope, up to a margin, since it lags a rise.
LOCAL_WEIGHT, LOCAL_SLACK, LOCAL_SLOPE, LOCAL_MARGIN = 0.06, 1.25, 2.5, 1.2

# Serial dependence

#: Weights of the latest score in two averages, which see back about 4 and 16 rows.
FAST, SLOW = 0.25, 0.06
#: Scores older than about this are forgotten, so the model follows a slowly changing process.
RETAINED = 2000.0
#: Solving costs several rows' work, and the solution moves slowly.
REFIT_EVERY = 8
#: Each pair runs from a first autocorrelation within one standard error of zero to one that is
#: `CLEAR_WITHIN` further out: the likelihood-ratio statistic that each further summary must earn,
#: and the standard errors added to the persistence. Independent data thus pays nothing for caution.
EVIDENCE, MARGIN, CLEAR_WITHIN = (5.0, 0.7), (-0.6, 1.5), 1.5
#: Caution takes at most this share of the way to a unit root, and never reaches it: there, no
#: shift would leave a trace.
LARGEST_CAUTION, MOST_PERSISTENT = 0.3, 0.999

# Errors that repeat with the season

#: Few echoes of a longer period fall inside the stretch that a detector sums.
LONGEST_ECHO = 200
#: In deviations of the errors, so that spikes do not sway the estimate.
LARGEST_DIFFERENCE = 4.0
#: Of the correlation; the channel's slow averages already allow for the rest.
ECHO_SHARE = 0.6

# Excursions, in units of the distance from the median to the usual extreme

#: A level beyond the first earns extra score if it was reached by a jump of the third. A
#: persistent series can wander that far, so a gradual one counts only beyond the second.
FENCE, GRADUAL_FENCE, JUMP = 2.0, 3.0, 1.5
#: A jump that fades more slowly than this counts as a shift, however persistent the series.
SLOWEST_FADE = 0.85
