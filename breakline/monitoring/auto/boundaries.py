"""How a gauge learns, from its own contrasts, how large a change must be.

It learns an excursion only when that is over, so a change under way does not raise its own
boundary, and one that ends in an alarm is not learned at all.
"""

import math

from breakline.compiled import inlined
from breakline.monitoring.auto import tuning
from breakline.monitoring.auto.state import LENGTHS, THREE, Record


@inlined
def add_record(gauge: Record, direction: int, peak: float) -> None:
    """`direction` is 0 for a rise and 1 for a fall."""
    records = gauge["records"][direction]
    records[1] = max(records[1], min(records[0], peak))
    records[0] = max(records[0], peak)


@inlined
def set_boundaries(stage: Record, length: int) -> None:
    gauge, size = stage["gauges"][length], tuning.LENGTHS[length]
    gauge["expected"] = gauge["usual"]
    if length < THREE or gauge["seen"] < size:
        return
    shorter = stage["gauges"][length - 1]
    independent = shorter["expected"] * math.sqrt(tuning.LENGTHS[length - 1] / size)
    gauge["expected"] = max(gauge["usual"], tuning.INDEPENDENT * independent, 1e-30)
    # Contrasts within an excursion say much the same, so it is excursions that count.
    excursion = max(gauge["run_squares"] / gauge["seen"], size)
    caution = math.exp(tuning.CAUTION * (size + excursion) / 2 / gauge["seen"])
    far = tuning.TIMES_USUAL[length] * gauge["expected"]
    gauge["boundary"] = caution * min(far, tuning.WIDE + tuning.WIDE_SHARE * (far - tuning.WIDE))
    for direction in range(2):
        record = gauge["records"][direction, 1]
        held = min(tuning.TIMES_RECORD * record, record + tuning.PAST_RECORD)
        held += tuning.HELD_SHARE[length] * gauge["boundary"]
        # What shorter bursts reach will sooner or later last this long.
        gauge["held_boundary"][direction] = max(held, shorter["records"][direction, 1])


@inlined
def _fading(values: float, seconds: float, memory: tuple[float, float]) -> float:
    return min(values / memory[0], seconds / memory[1])


@inlined
def _end_excursion(stage: Record, length: int, seconds_a_value: float) -> None:
    gauge = stage.gauges[length]
    run, seconds = gauge.run, gauge.run * seconds_a_value
    gauge.seen += run
    gauge.run_squares += run * run
    # Early values fade soonest, since a series often starts with a warm-up.
    gauge.weight /= 1 + _fading(run, seconds, tuning.USUAL_MEMORY) + run / gauge.seen
    gauge.weight += run
    gauge.usual += (gauge.run_size - run * gauge.usual) / gauge.weight
    gauge.noise += (gauge.run_noise - run * gauge.noise) / gauge.weight
    if gauge.run_lag > 0:
        slope = gauge.run_contrast / gauge.run_lag
        memory = tuning.TREND_MEMORY * (tuning.LENGTHS[length] + tuning.REFERENCE / 2)
        if abs(slope) < abs(slope - gauge.slope):
            memory /= 3  # A trend that has stopped would leave the gauge deaf.
        memory = min((gauge.seen - run) / tuning.RECENT, memory)
        gauge.slope += (slope - gauge.slope) * run / (run + memory)
    kept = 1 / (1 + _fading(run, seconds, tuning.RECORD_MEMORY))
    for direction in range(2):
        gauge.records[direction, 0] *= kept
        gauge.records[direction, 1] *= kept
    add_record(gauge, 0 if gauge.side > 0 else 1, gauge.run_peak)
    gauge.run, size = 0, tuning.LENGTHS[length]
    if not gauge.usual and gauge.seen > tuning.FLAT_WINDOWS * size:
        gauge.seen = gauge.weight = tuning.FLAT_WINDOWS * size
        gauge.run_squares = gauge.seen * size
    set_boundaries(stage, length)


@inlined
def learn(
    stage: Record,
    length: int,
    contrast: float,
    held: float,
    lag: float,
    limit: float,
    seconds_a_value: float,
) -> None:
    """Takes a contrast over `lag`, of which the whole window reached `held`, up to `limit`."""
    gauge, size = stage.gauges[length], tuning.LENGTHS[length]
    trend = gauge.slope * lag
    # A trend may stop at any time, so it explains contrasts but creates none.
    surprise = contrast if abs(contrast) < abs(contrast - trend) else contrast - trend
    side = 1.0 if surprise > 0 else -1.0
    longest = min(4 * size + tuning.REFERENCE * tuning.STRETCHES[length], max(gauge.seen, size))
    if gauge.run and (side != gauge.side or gauge.run >= longest):
        _end_excursion(stage, length, seconds_a_value)
    if not gauge.run:
        gauge.side = side
        gauge.run_size = gauge.run_contrast = gauge.run_lag = gauge.run_noise = gauge.run_peak = 0.0
    gauge.run += 1
    gauge.run_size += min(abs(surprise), tuning.LARGEST_LESSON * limit)
    gauge.run_contrast += min(max(contrast, trend - limit), trend + limit)
    gauge.run_lag += lag
    gauge.run_noise += stage.noise
    if side * contrast > 0:
        gauge.run_peak = max(gauge.run_peak, held)


@inlined
def lasting_trend(state: Record) -> float:
    """The slope, if it stands out from the usual contrasts over a hundred rows or so; else 0."""
    gauge, lag = state["stages"][1]["gauges"][THREE], tuning.BLOCK * tuning.REFERENCE / 2
    stands_out = abs(gauge["slope"]) * lag * state["step"] > 2 * gauge["expected"]
    return gauge["slope"] if stands_out and gauge["seen"] >= tuning.BLOCK else 0.0


@inlined
def wandering(state: Record) -> float:
    """From 0 for independent noise to 1 for a random walk, judged by single rows."""
    gauge = state["stages"][0]["gauges"][0]
    return min(max(gauge["usual"] / (tuning.WANDERS * gauge["noise"] + 1e-30) - 1, 0.0), 1.0)


@inlined
def discount(stage: Record, share: float) -> None:
    """Most of what this stage learned was a rhythm, which the baseline now takes out."""
    for length in range(LENGTHS):
        gauge = stage.gauges[length]
        gauge.run = 0
        gauge.weight *= share
        gauge.slope *= share
        for direction in range(2):
            gauge.records[direction, 0] *= share
            gauge.records[direction, 1] *= share


@inlined
def allow_for_gap(state: Record, missing: float) -> None:
    """Across `missing` rows, a series may move as far as it does in a window of that length."""
    widest = 0.0
    for stage in range(tuning.STAGES - 1, -1, -1):
        block = tuning.BLOCK**stage
        for length in range(LENGTHS - 1, THREE - 1, -1):
            gauge, rows = state.stages[stage].gauges[length], block * tuning.LENGTHS[length]
            if rows > missing or not gauge.boundary:
                continue
            # Beyond the longest window that is known, it moves at most as a random walk does.
            widest = max(widest, gauge.boundary * (1.0 if widest else math.sqrt(missing / rows)))
            gauge.gap_boundary = widest
            gauge.gap_until = (
                state.rows + rows + block * tuning.REFERENCE * tuning.STRETCHES[length]
            )
