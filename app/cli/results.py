"""A result's report, printed in a terminal."""

from app.cli.text import print_table, say, say_warnings
from breakline.display.report import Report


def print_result(report: Report) -> None:
    """Prints all of a report, with the options that it names spelt as flags."""
    say(report.headline)
    for label, text in report.facts.items():
        say(text, f"  {label:<13}")
    for sentence in report.sentences:
        say(sentence, "  ")
    for table in report.tables:
        print_table(table.header, table.rows)
    say_warnings(report.warnings)
