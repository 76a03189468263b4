"""Everything an auto monitor remembers: one record of fixed size, which is also its saved form.

Levels and contrasts are on the scale of `scale.py`. A change here needs a new format version.
"""

from typing import Any

import numpy as np

from breakline.monitoring.auto import tuning
from breakline.monitoring.transforms import REMEMBERED

#: One element of a structured array, used by reference.
Record = Any

#: The baselines. Without a clock the second follows a period in rows, and the third is unused.
PLAIN, DAILY, WEEKLY = range(3)
BASELINES = 3
#: Values that each stage keeps.
RING = 64
LENGTHS = len(tuning.LENGTHS)
#: The first length that is judged.
THREE = 1
#: Changes remembered at once; the oldest gives way.
EPISODES = 4
#: Every judged window as (rows, stage, length), shortest first.
JUDGED = [
    (tuning.LENGTHS[length] * tuning.BLOCK**stage, stage, length)
    for stage in range(tuning.STAGES)
    for length in range(THREE, LENGTHS)
]
PROFILE = tuning.DAILY[0] * tuning.DAILY[1]
HISTORY = tuning.WEEKLY[0] * tuning.WEEKLY[1]

#: Why the loop stopped, as bits.
OPENED, SIGNED, RETIMED, PERIOD_DUE, CROSSED, STEADY, EPISODE_DUE = (1 << bit for bit in range(7))
#: What is due to an episode.
RETURNED, OUTGROWN, SETTLES, FADES = range(1, 5)


def _record(floats: str, integers: str, *others: tuple[Any, ...]) -> np.dtype:
    fields = [(name, "<f8") for name in floats.split()]
    return np.dtype([*fields, *((name, "<i8") for name in integers.split()), *others])


#: The latest values of one baseline's residuals at one stage.
WINDOWS = _record(
    "long_run",
    "followed "  # values behind `long_run`
    "held",  # values since the last change
    ("values", "<f4", (RING,)),
    ("references", "<f4", (RING,)),  # the midmean of the stretch that ends at each value
    ("ordered", "<f4", (LENGTHS + 1, tuning.REFERENCE)),  # each window sorted, then that stretch
)

#: What was learned of one length at one stage. An excursion is a run of contrasts of one sign.
GAUGE = _record(
    "seen run_squares weight usual noise slope "
    "expected boundary "  # the usual contrast with its floor, and the boundary made of it
    "gap_boundary "
    "side run run_size run_contrast run_lag run_noise run_peak",  # the excursion under way
    "gap_until",
    ("records", "<f8", (2, 2)),  # rises and falls: the two highest peaks
    ("held_boundary", "<f8", (2,)),
)

STAGE = _record(
    "noise last_step statistic "
    "error_share",  # what the baseline left of the plain error when the gauges last began anew
    "steps",
    ("starts", "<f8", (RING,)),  # the moment of each value's first row
    ("gauges", GAUGE, (LENGTHS,)),
)

RHYTHM = _record(
    "period "  # in seconds or rows; 0 if there is none
    "level "  # moves slowly; the profile holds distances from it
    "catch_up_at "  # the row at which the level jumps to where a change has left the series
    "term below above "  # of the present slot, and how far an edge may put it out
    "slot_sum slot_rows error plain_error compared",
    "slots cycles start slot known",  # `start` is its place in `profiles`; `known` counts cycles
)

#: A run of blocks that each lie beyond the last.
CLIMB = _record("total blocks since last first first_moment", "length row first_row")

#: A change, from its detection until it is undone or forgotten.
EPISODE = _record(
    "direction before size tolerance "
    "announce_at "  # the size at which a change that was too small to report is reported
    "began_moment moved_moment grown_moment",
    "alarm_index "  # 0 if nobody was told
    "began "  # the rows before it
    "moved grown "  # the rows of its last crossing, and of a drift's last new extreme
    "is_drift is_open baseline stage length due",
)

#: The start of the record, which is all that is held until the first rows are in. A series that
#: comes and goes within minutes never needs the rest.
YOUNG = _record(
    "knee origin caution "
    "moment step "  # in Unix seconds, or in rows without times
    "habit habit_age "  # recent recoveries, and the row of the last
    "statistic crossing_side",
    "count rows opening transform regime regime_start "
    "negatives in_incident is_timed knows_step by_clock baseline "
    "fresh_from "  # the row after which the windows must start anew, or -1
    "search_at episode_count "
    "crossing_stage crossing_length crossing_baseline steady_climb",
    ("last", "<f8", (REMEMBERED,)),
    ("first_rows", "<f8", (3, tuning.OPENING)),  # values, times and offsets
)

STATE = _record(
    "",
    "",
    *YOUNG.descr,
    ("windows", WINDOWS, (BASELINES, tuning.STAGES)),
    ("stages", STAGE, (tuning.STAGES,)),
    ("rhythms", RHYTHM, (BASELINES,)),
    ("climbs", CLIMB, (tuning.STAGES - 1,)),
    ("episodes", EPISODE, (EPISODES,)),
    ("scratch", "<f4", (tuning.BLOCK,)),
    # The daily profile, then the weekly one or, without a clock, the latest values.
    ("profiles", "<f4", (PROFILE + HISTORY,)),
)


def view(memory: Any) -> Record:
    return memory.view(YOUNG if len(memory) == YOUNG.itemsize else STATE)[0]
