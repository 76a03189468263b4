from workers.retries import LONGEST_RETRY_AFTER, LONGEST_WAIT, Verdict, judge
from workers.sender import Outcome


def failure(status=500, retry_after=None):
    return Outcome(seconds=0, status=status, error="It failed.", retry_after=retry_after)


def test_waits_grow_to_a_cap_and_go_on_for_over_a_day():
    waits = []
    while (verdict := judge(failure(), len(waits), sum(waits))).state == "pending":
        assert verdict.pause is None
        waits.append(verdict.wait)
    assert verdict == Verdict("failed")
    assert sum(waits) > 86_400
    assert waits[0] <= 2
    assert waits[:11] == sorted(waits[:11])
    assert all(LONGEST_WAIT / 2 <= wait <= LONGEST_WAIT for wait in waits[11:])
    assert len(set(waits[11:])) == len(waits[11:]), "the capped waits have no jitter"


def test_retry_after_pauses_the_receiver_but_not_for_ever():
    assert judge(failure(503, 120), 0, 0) == Verdict("pending", 120, 120)
    assert judge(failure(429, 1e30), 0, 0).pause == LONGEST_RETRY_AFTER
    assert judge(failure(429, 0), 0, 0).wait >= 1


def test_a_bare_429_pauses_the_receiver_for_the_backoff():
    verdict = judge(failure(429), 3, 0)
    assert 8 <= verdict.pause == verdict.wait <= 16
