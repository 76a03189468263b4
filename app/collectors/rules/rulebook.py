"""Decides what becomes of a series, from all the rules that match it."""

import fnmatch
import hashlib
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import orjson

from app.collectors.labels import is_bookkeeping, is_named_as_counter
from app.streams.titles import METRIC
from breakline.errors import InputError
from breakline.monitoring.settings import MonitorSettings

DEFAULT_EVERY = 60
DEFAULT_KEEP_DAYS = 35
# A scrape that is due each minute may come a little early.
_EARLINESS = 0.01

Fields = Mapping[str, Any]


@dataclass(frozen=True, kw_only=True, eq=False)
class Plan:
    rule_names: tuple[str, ...]
    settings: MonitorSettings
    labels: Mapping[str, str]
    every: float = DEFAULT_EVERY
    expect_every: float | None = None
    keep_days: float = DEFAULT_KEEP_DAYS
    drop: bool

    @cached_property
    def gap(self) -> int:
        """The fewest microseconds between two samples that are kept."""
        return max(1, round(self.every * (1 - _EARLINESS) * 1e6))

    @cached_property
    def for_stream(self) -> dict[str, Any]:
        """The part that is stored with the stream itself. A dropped series is not missed."""
        defaults = MonitorSettings().to_dict()
        return {
            "settings": {k: v for k, v in self.settings.to_dict().items() if v != defaults[k]},
            "labels": dict(self.labels),
            "expect_every": None if self.drop else self.expect_every,
        }


class Rulebook:
    """`misnamed` says which metrics are counters, of those whose names suggest otherwise."""

    def __init__(self, rules: Mapping[str, Fields], misnamed: Mapping[str, bool]) -> None:
        self.rules, self.misnamed = rules, misnamed
        contents = orjson.dumps([rules, misnamed], option=orjson.OPT_SORT_KEYS)
        self.version = hashlib.blake2b(contents, digest_size=8).hexdigest()
        self._tests = [
            (name, [(key, _test(pattern)) for key, pattern in rules[name]["match"].items()])
            for name in sorted(rules, key=lambda name: (*_specificity(rules[name]["match"]), name))
        ]
        self._combine = lru_cache(maxsize=4096)(self._combined)

    def plan(self, labels: dict[str, str], is_counter: bool | None = None) -> Plan:
        if is_counter is None:
            is_counter = self.misnamed.get(labels[METRIC], is_named_as_counter(labels[METRIC]))
        names = tuple(
            name
            for name, tests in self._tests
            if all(passes(labels.get(key, "")) for key, passes in tests)
        )
        return self._combine(names, is_counter, is_bookkeeping(labels))

    def _combined(self, names: tuple[str, ...], is_counter: bool, is_dropped: bool) -> Plan:
        base = {"mode": "auto", "transform": "rate" if is_counter else "none"}
        settings: dict[str, Any] = base
        labels: dict[str, str] = {}
        others: dict[str, Any] = {"drop": is_dropped}
        for rule in map(self.rules.__getitem__, names):
            own = rule.get("settings", {})
            # Settings of different modes do not mix, and then the more specific stand alone.
            settings = settings | own if _are_valid(settings | own) else base | own
            labels |= rule.get("labels", {})
            others |= {
                k: rule[k] for k in ("every", "expect_every", "keep_days", "drop") if k in rule
            }
        return Plan(rule_names=names, settings=MonitorSettings(**settings), labels=labels, **others)


def _specificity(match: Mapping[str, str]) -> tuple[int, int]:
    return len(match), sum(len(pattern) - pattern.count("*") for pattern in match.values())


def _test(pattern: str) -> Callable[[str], object]:
    if "*" not in pattern:
        return pattern.__eq__
    # fnmatch's expressions never backtrack far. The lookahead requires the label to be there.
    only_stars = re.sub(r"[?[]", r"[\g<0>]", pattern)
    return re.compile(f"(?s:(?=.)){fnmatch.translate(only_stars)}").match


def _are_valid(settings: Fields) -> bool:
    try:
        MonitorSettings(**settings)
    except InputError:
        return False
    return True
