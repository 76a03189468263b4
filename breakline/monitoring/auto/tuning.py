"""Every constant of auto mode, with its reason. See docs/methods/auto.md.

Those marked "stored" set the size of the saved state, so changing one needs a new format version.
"""

HOUR, DAY, WEEK = 3600.0, 86_400.0, 604_800.0

# The scale

#: Rows that set the scale, before anything is judged. Stored.
OPENING = 12
#: Above this share of the first level, changes count in proportion; below it, by their size.
KNEE = 0.03

# The windows

#: The latest values that are compared with those before. One value is never judged: it only
#: shows how far strays go. Stored.
LENGTHS = (1, 3, 5, 11, 18)
#: How many of them may stay behind while the rest move.
SPARED = (0, 0, 1, 1, 2)
#: The values before them, and how many such stretches make each length's reference. Stored.
REFERENCE, STRETCHES = 24, (1, 1, 1, 2, 2)
#: Each stage sees blocks of this many values of the stage before. Stored.
BLOCK, STAGES = 8, 4
#: Values in the long-run level. A return to it, as after a burst, is no change. For the first
#: half of them it follows the series freely, and so leaves a warm-up behind.
LONG_RUN = 200.0
#: While a series is young, the latest third of its values count most, for the same reason.
RECENT = 3.0

# The boundaries

#: A change is this many times the usual contrast. Longer windows have fewer chances to stray.
TIMES_USUAL = (0.0, 7.8, 7.8, 7.2, 5.6)
#: Past a factor of 4.5, of which this is the logarithm, only this share of the rest is needed.
#: Noise that wide comes from small counts, whose logarithms do not stray further.
WIDE, WIDE_SHARE = 1.5, 0.5
#: A series starts to wander where values stray this many times further than they jitter, and
#: wanders fully, as a random walk does, at twice that.
WANDERS = 1.2
#: What boundaries on blocks are multiplied by. They have fewer chances still; a series with a
#: trend is more likely than another to change slowly; and one that wanders only seems to have
#: trends.
STEADY, TRENDING, WANDERING = 0.87, 0.7, 1.3
#: A change is also this many times the second largest contrast held throughout a window.
TIMES_RECORD = 2.5
#: But a factor of three past that record, which on the scale is its logarithm, is always enough.
PAST_RECORD = 1.1
#: And the whole of a short window has gone this share of the way, or two strays would do.
HELD_SHARE = (0.0, 0.25, 0.2, 0.0, 0.0)
#: After n excursions, the usual contrast counts as exp(CAUTION / n) times what was seen.
CAUTION = 2.5
#: In a series that wanders, a window and its reference are one more chance to have seen little.
WANDERING_CAUTION = 1.5
#: A constant stretch of any length says no more about later noise than this many windows do.
FLAT_WINDOWS = 4
#: The usual contrast is at least this share of what independent errors would give, from the next
#: shorter length.
INDEPENDENT = 0.9
#: A contrast counts towards the usual as at most this share of the boundary.
LARGEST_LESSON = 0.5
#: The usual contrast and the records fade over this many values or seconds, whichever is longer.
USUAL_MEMORY, RECORD_MEMORY = (1000.0, WEEK), (5000.0, 4 * WEEK)
#: A trend is the mean contrast over this many windows with their references.
TREND_MEMORY = 10.0
#: Values behind the present noise, and the shares of the usual noise below and above which the
#: boundaries follow it.
NOISE_MEMORY, CALM, ROUGH = 16.0, 0.85, 1.1
#: What `sensitivity` multiplies every boundary by.
SENSITIVITIES = {"low": 1.5, "normal": 1.0, "high": 0.8}

# The rhythms

#: Slots in a cycle and cycles kept: five minutes of seven days, a quarter hour of five weeks.
#: Stored.
DAILY, WEEKLY = (288, 7), (672, 5)
#: A rhythm becomes the baseline once it divides the error by this much.
RHYTHM_GAIN = 1.25
#: With fewer cycles one incident can pass for the rhythm, so the series itself must move too.
TRUSTED_CYCLES = 3
#: A change is none if another baseline explains this share of it.
EXPLAINED = 0.7
#: A rhythm that leaves less than this share of the error outdates what was learned without it.
OUTDATES = 0.5
#: A stage turns to a new baseline once it has this many of its values: enough for every length.
READY = 40
#: A step between slots of more than this many times the noise is an edge, which may come early
#: or late.
EDGE = 4.0
#: A period in rows needs this many cycles, and must leave at most this share of the variation.
PERIOD_CYCLES, PERIOD_LEAVES = 2.25, 0.6

# The changes

#: Blocks in a row, each beyond the last, that make a drift. With blocks of an hour or more, no
#: daily ramp is that long.
STEADY_BLOCKS = 24
#: A drift lasts this many rows, and fits better than a step by this many error variances. In a
#: series that has a trend, it starts with this many in its favour.
SHORTEST_DRIFT, RAMP_EVIDENCE, TREND_EVIDENCE = 24, 3.0, 6.0
#: A change waits while a ramp fits better, or nearly as well by this many variances for this many
#: values or until it would have settled, unless it is larger than this share of the level.
STEP_EVIDENCE, YOUNG_STEP, URGENT = 5.0, 17, 0.2
#: Right after an alarm, only a step this many times as large is another change.
ESCALATION = 4.0
#: A series has recovered when at most this share of the change is left.
RECOVERED = 0.25
#: Rows and seconds, both of which must pass: a change is normal, and then a return to the old
#: level is no recovery any more.
SETTLED, FORGOTTEN = (100.0, DAY), (1000.0, WEEK)
#: A change that came and went is learned as noise if it was within this many boundaries.
MARGINAL = 3.0
#: So is a rise of any size, as this share of it, after this many recoveries of late: that is a
#: series with bursts. A fall becomes a habit only if the trend undoes it, as in a sawtooth.
BURST_SHARE, HABIT = 0.3, 2.0
