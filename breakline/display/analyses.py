"""The reports of tests and diagnoses, written from a result's fields by name."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from breakline.display.report import Report, Table, counted, number

Answer = Mapping[str, Any]
#: Names a 1-based index: its time, or its position.
When = Callable[[int], str]

_DATES_IN_HEADLINE = 3


def report_test(answer: Answer, when: When) -> Report:
    """The decision, its evidence, and whatever else this test finds."""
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
    tables = _break_tables(answer, when)
    if tests := answer.get("sequential"):
        rows = [[t["name"], t["statistic"], t["critical_value"], p_value(t)] for t in tests]
        tables.append(Table(["Number of breaks", "Statistic", "Critical", "p-value"], rows))
    if periods := answer.get("stable_periods"):
        rows = [[when(period["start"]), when(period["end"])] for period in periods]
        tables.append(Table(["Stable from", "to"], rows))
    if moments := answer.get("moments"):
        rows = [[m.get("name") or m["moment"], m["statistic"], p_value(m)] for m in moments]
        tables.append(Table(["Moment", "Statistic", "p-value"], rows))
    return Report(
        _test_headline(answer, when),
        facts={label: text for label, text in facts.items() if text},
        tables=tables,
        warnings=answer["warnings"],
    )


def report_diagnosis(answer: Answer, when: When) -> Report:
    """The verdict, the reading, and the tests behind them."""
    tests = [
        [label, test["statistic"], p_value(test), "rejected" if test["reject"] else "stands"]
        for label, test in answer["tests"].items()
    ]
    tables = _break_tables(answer, when) if answer["breaks"] else []
    tables.append(Table(["Test", "Statistic", "p-value", "Null hypothesis"], tests))
    if answer["left_out"]:
        reasons = [[entry["test"], entry["reason"]] for entry in answer["left_out"]]
        tables.append(Table(["Left out", "Reason"], reasons))
    found = f" {_dates(answer['breaks'], when)}" if answer["breaks"] else ""
    headline = f"Verdict: {answer['verdict'].replace('_', ' ')}.{found}"
    return Report(headline, sentences=answer["reading"], tables=tables)


def p_value(answer: Answer) -> str:
    """A p-value, marked where it is only a bound."""
    return f"{answer.get('p_value_bound') or ''} {answer['p_value']:.3g}".strip()


def _test_headline(answer: Answer, when: When) -> str:
    decision = "rejected" if answer["reject"] else "not rejected"
    headline = (
        f"{answer['test']}: the null hypothesis is {decision} at the {100 * answer['alpha']:g}% "
        f"level. p {answer.get('p_value_bound') or '='} {answer['p_value']:.3g}."
    )
    if "breaks" in answer:
        return f"{headline} {_dates(answer['breaks'], when)}"
    if answer["reject"] and answer["break_index"]:
        return f"{headline} The change is dated {when(answer['break_index'])}."
    return headline


def _dates(breaks: Sequence[Answer], when: When) -> str:
    dates = [when(found["break_index"]) for found in breaks[:_DATES_IN_HEADLINE]]
    dates += ["…"] * (len(breaks) > len(dates))
    return f"{counted(len(breaks), 'break')}{': ' if breaks else ''}{', '.join(dates)}."


def _break_tables(answer: Answer, when: When) -> list[Table]:
    tables = []
    if breaks := answer.get("breaks"):
        tables.append(Table(["Break"], [[_break_line(found, when)] for found in breaks]))
    if regimes := answer.get("regimes"):
        names = list(regimes[0]["coefficients"])
        header = ["From", "To", *(f"{name} (s.e.)" for name in names), "sigma"]
        tables.append(Table(header, [_regime_row(regime, when) for regime in regimes]))
    return tables


def _break_line(found: Answer, when: When) -> str:
    if "interval" not in found:
        return when(found["break_index"])
    first, last = map(when, found["interval"])
    return f"{when(found['break_index'])} (confidence interval {first} to {last})"


def _regime_row(regime: Answer, when: When) -> list[Any]:
    estimates = (
        f"{number(value)} ({number(regime['standard_errors'][name])})"
        for name, value in regime["coefficients"].items()
    )
    return [when(regime["start"]), when(regime["end"]), *estimates, regime["sigma"]]
