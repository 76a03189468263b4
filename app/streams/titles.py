"""How a stream is shown to people. A collected one reads as its series does in Prometheus."""

import hashlib
import re
from collections.abc import Mapping

import orjson

#: The label that holds a collected stream's metric.
METRIC = "metric"

_DIGEST_BYTES = 10
_COLLECTED = re.compile(rf".*:[0-9a-f]{{{2 * _DIGEST_BYTES}}}")
_NOT_IN_A_NAME = re.compile(r"[^A-Za-z0-9_.:-]|^[.:-]")


def collected_name(labels: Mapping[str, str], variant: str = "") -> str:
    """The name of a series' stream. Stored streams depend on it, so it must never change."""
    identity = orjson.dumps(labels, option=orjson.OPT_SORT_KEYS) + variant.encode()
    digest = hashlib.blake2b(identity, digest_size=_DIGEST_BYTES).hexdigest()
    return f"{_NOT_IN_A_NAME.sub('_', labels[METRIC][:160])}:{digest}"


def title(name: str, labels: Mapping[str, str]) -> str:
    return series_text(labels) if METRIC in labels and _COLLECTED.fullmatch(name) else name


def series_text(labels: Mapping[str, str]) -> str:
    """Such as `http_requests_total{job="api"}`."""
    pairs = ",".join(f"{key}={quoted(labels[key])}" for key in sorted(labels) if key != METRIC)
    return labels.get(METRIC, "") + (f"{{{pairs}}}" if pairs else "")


def quoted(value: str) -> str:
    """A string as JSON and PromQL both write it."""
    return orjson.dumps(value).decode()
