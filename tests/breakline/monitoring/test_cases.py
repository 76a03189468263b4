import pytest

from benchmarks.monitoring.cases import CASES


@pytest.mark.parametrize(
    "case", [case for case in CASES if case.mode != "auto"], ids=lambda c: f"{c.name}, {c.mode}"
)
def test_an_everyday_case_is_right_in_nine_seeds_of_ten(case):
    assert len(case.failures(range(30))) <= 3
