"""Every constant of auto mode, with its reason. docs/auto.md says how they were chosen.

Those marked "stored" set the size of the saved state, so changing one needs a new format version.
"""

HOUR, DAY, WEEK = 3600.0, 86_400.0, 604_800.0

# The scale

#: Rows that set the scale, before anything is judged. Stored.
OPENING = 12
#: Above this share of the first level, changes count in proportion; below it, by their size.
KNEE = 0.05

# The windows

#: The latest values that are compared with those before. One value is never judged: it only
#: shows how far strays go. Stored.
LENGTHS = (1, 3, 6, 11, 18)
#: How many of them may stay behind while the rest move.
SPARED = (0, 0, 0, 1, 2)
#: The values before them, and how many such stretches make each length's reference. Stored.
REFERENCE, STRETCHES = 24, (1, 1, 1, 1, 2)
#: Each stage sees blocks of this many values of the stage before. Stored.
BLOCK, STAGES = 8, 4
#: Values in the long-run level. A return to it, as after a burst, is no change.
LONG_RUN = 200.0

# The boundaries

#: A change is this many times the usual contrast. Longer windows have fewer chances to stray.
TIMES_USUAL = (0.0, 6.6, 6.3, 6.0, 5.7)
#: It is also this many times the second largest contrast that was held throughout a window.
TIMES_RECORD = (0.0, 3.0, 2.5, 2.5, 2.5)
#: All of a window of three must pass this share of the first boundary, or two strays would do.
ALL_THREE = 0.2
#: After n windows of history, the usual contrast counts as 1 + CAUTION / n times what was seen.
CAUTION = 3.0
#: It is at least this share of what independent errors would give, from the next shorter length.
INDEPENDENT = 0.85
#: The usual contrast and the records fade over this many values or seconds, whichever is longer.
USUAL_MEMORY, RECORD_MEMORY = (1000.0, WEEK), (2000.0, 4 * WEEK)
#: A trend is the mean contrast over this many windows with their references.
TREND_MEMORY = 10.0
#: Values behind the present noise. Boundaries grow with it once it is `NOISE_SLACK` times usual.
NOISE_MEMORY, NOISE_SLACK = 16.0, 1.1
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
#: A step between slots of more than this many times the noise is an edge, which may come early
#: or late.
EDGE = 4.0
#: A period in rows needs this many cycles, and must leave at most this share of the variation.
PERIOD_CYCLES, PERIOD_LEAVES = 2.25, 0.6

# The changes

#: Blocks in a row, each beyond the last, that make a drift. With blocks of an hour or more, no
#: daily ramp is that long.
STEADY_BLOCKS = 24
#: A ramp must fit better than a step by this many error variances to be called a drift.
RAMP_EVIDENCE = 2.0
#: A series has recovered when at most this share of the change is left.
RECOVERED = 0.25
#: Rows and seconds, both of which must pass: a change is normal, and then a return to the old
#: level is no recovery any more.
SETTLED, FORGOTTEN = (100.0, DAY), (1000.0, WEEK)
#: Changes that come and go teach the boundaries once there have been this many of late. A rise,
#: which is what bursts are, counts as at least this share of its size.
HABIT, BURST_SHARE = 2.0, 0.3
