"""The one place that decides whether and when a delivery is tried again."""

import random
from dataclasses import dataclass

from workers.sender import Outcome

FIRST_WAIT = 2.0
LONGEST_WAIT = 3600.0
GIVE_UP_AFTER = 3 * 86_400.0
LONGEST_RETRY_AFTER = 86_400.0


@dataclass(frozen=True, slots=True)
class Verdict:
    state: str
    #: Seconds until the next attempt, while the state is "pending".
    wait: float | None = None
    #: Seconds for which the receiver is to get no message at all.
    pause: float | None = None
    disable: bool = False


def judge(outcome: Outcome, earlier_failures: int, age: float, format: str = "json") -> Verdict:
    """`age` is the time since the delivery was queued, in seconds."""
    if outcome.error is None:
        return Verdict("delivered")
    if outcome.status == 410:
        return Verdict("failed", disable=True)
    if outcome.status == 400 and format == "pagerduty":
        # It says that this is final, and the alert's end must not wait three days behind it.
        return Verdict("failed")
    # Jitter keeps the messages of one outage from all coming back at once.
    backoff = min(FIRST_WAIT * 2 ** min(earlier_failures, 30), LONGEST_WAIT)
    wait, pause = backoff * random.uniform(0.5, 1), None
    if outcome.retry_after is not None:
        pause = min(outcome.retry_after, LONGEST_RETRY_AFTER)
        wait = max(wait, pause)
    elif outcome.status == 429:
        pause = wait
    if age >= GIVE_UP_AFTER:
        return Verdict("failed", pause=pause)
    return Verdict("pending", wait, pause)
