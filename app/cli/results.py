"""A test's or a diagnosis's answer, for people to read."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from app.cli.text import counted, number, print_table, say, say_warnings

Answer = Mapping[str, Any]
When = Callable[[int], str]


def print_test(answer: Answer, when: When) -> None:
    """The decision, its evidence, and whatever else this test finds. `when` names a position."""
    level = f"{100 * answer['alpha']:g}%"
    decision = "rejected" if answer["reject"] else "not rejected"
    say(f"{answer['test']}: the null hypothesis is {decision} at the {level} level.")
    critical = ", ".join(
        f"{number(value)} ({100 * float(alpha):g}%)"
        for alpha, value in answer["critical_values"].items()
    )
    tuning = [f"{name} {number(v)}" for name, v in answer["tuning"].items() if v not in (None, [])]
    facts = {
        "Null": answer["null_hypothesis"],
        "Alternative": answer["alternative_hypothesis"],
        "Statistic": number(answer["statistic"]),
        "p-value": p_value(answer),
        "Critical": critical,
        "Tuning": "; ".join(tuning),
        "Skewness": "skewness" in answer and number(answer["skewness"]),
        "Kurtosis": "kurtosis" in answer and number(answer["kurtosis"]),
    }
    if answer["reject"] and answer["break_index"] and "breaks" not in answer:
        facts["Change from"] = when(answer["break_index"])
    for label, text in facts.items():
        if text:
            say(text, f"  {label:<13}")
    if "breaks" in answer:
        _print_breaks(answer["breaks"], when)
    if answer.get("regimes"):
        _print_regimes(answer["regimes"], when)
    if periods := answer.get("stable_periods"):
        print_table(["Stable from", "to"], [[when(p["start"]), when(p["end"])] for p in periods])
    if moments := answer.get("moments"):
        print_table(
            ["Moment", "Statistic", "p-value"],
            [[m.get("name") or m["moment"], m["statistic"], p_value(m)] for m in moments],
        )
    say_warnings(answer["warnings"])


def print_diagnosis(answer: Answer, when: When) -> None:
    """The verdict, the reading, and the tests behind them."""
    say(f"Verdict: {answer['verdict'].replace('_', ' ')}.")
    for sentence in answer["reading"]:
        say(sentence, "  ")
    if answer["breaks"]:
        _print_breaks(answer["breaks"], when)
        _print_regimes(answer["regimes"], when)
    print_table(
        ["Test", "Statistic", "p-value", "Null hypothesis"],
        [
            [label, test["statistic"], p_value(test), "rejected" if test["reject"] else "stands"]
            for label, test in answer["tests"].items()
        ],
    )
    for entry in answer["left_out"]:
        say(f"Left out {entry['test']}: {entry['reason']}", "  ")


def p_value(answer: Answer) -> str:
    """A p-value, marked where it is only a bound."""
    return f"{answer.get('p_value_bound') or ''} {answer['p_value']:.3g}".strip()


def _print_breaks(breaks: Sequence[Answer], when: When) -> None:
    print()
    say(f"{counted(len(breaks), 'break')}{':' if breaks else '.'}")
    for found in breaks:
        text = when(found["break_index"])
        if "interval" in found:
            text += f" (confidence interval {' to '.join(map(when, found['interval']))})"
        say(text, "  ")


def _print_regimes(regimes: Sequence[Answer], when: When) -> None:
    names = list(regimes[0]["coefficients"])
    print_table(
        ["From", "To", *(f"{name} (s.e.)" for name in names), "sigma"],
        [
            [
                when(regime["start"]),
                when(regime["end"]),
                *(
                    f"{number(regime['coefficients'][n])} ({number(regime['standard_errors'][n])})"
                    for n in names
                ),
                regime["sigma"],
            ]
            for regime in regimes
        ],
    )
