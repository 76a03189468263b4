"""Turns the labels that a sender gives a series into those of its stream."""

from collections.abc import Collection

from app.streams.titles import METRIC
from breakline.errors import InputError

# kube-state-metrics copies an object's labels and annotations, which makes for wide series.
MAX_LABELS = 128
MAX_NAME_LENGTH = 512
MAX_VALUE_LENGTH = 4096
MAX_SERIES_LENGTH = 32_768

NAME_LABEL = "__name__"
# These tell the two servers of a pair apart. Without them, both feed one stream.
_REPLICA_LABELS = ("prometheus_replica", "__replica__")
_COUNTER_ENDINGS = ("_total", "_count", "_sum", "_bucket")


def stream_labels(pairs: Collection[tuple[str, str]]) -> dict[str, str]:
    """The metric's name comes as `__name__`. As in Prometheus, an empty label is no label."""
    labels = dict(pairs)
    if not (metric := labels.get(NAME_LABEL)):
        raise InputError("A series has no metric name.")
    if fault := _fault(labels, len(pairs)):
        raise InputError(f"A series of {metric[:100]!r} {fault}.")
    del labels[NAME_LABEL]
    if METRIC in labels:
        free = METRIC
        while free in labels:
            free = f"exported_{free}"
        labels[free] = labels[METRIC]
    labels[METRIC] = metric
    return {key: value for key, value in labels.items() if value and key not in _REPLICA_LABELS}


def check_label_count(count: int) -> None:
    """For a decoder to call before it reads the labels."""
    if count > MAX_LABELS:
        raise InputError(f"A series has {count:,} labels, and the limit is {MAX_LABELS}.")


def is_named_as_counter(metric: str) -> bool:
    return metric.endswith(_COUNTER_ENDINGS)


def is_bookkeeping(labels: dict[str, str]) -> bool:
    """Whether it is a histogram's bucket, or the time at which something was created."""
    metric = labels[METRIC]
    return metric.endswith("_created") or (metric.endswith("_bucket") and "le" in labels)


def _fault(labels: dict[str, str], given: int) -> str | None:
    if given > MAX_LABELS:
        return f"has {given:,} labels, and the limit is {MAX_LABELS}"
    if len(labels) < given:
        return "has the same label twice"
    names, values = "".join(labels), "".join(labels.values())
    if "" in labels or not (names + labels[NAME_LABEL]).isprintable():
        return "has a name that is empty or holds a control character"
    if "\0" in values:
        return "has a label that holds a NUL character"
    if max(*map(len, labels), len(labels[NAME_LABEL])) > MAX_NAME_LENGTH:
        return f"has a name of more than {MAX_NAME_LENGTH} characters"
    if max(map(len, labels.values())) > MAX_VALUE_LENGTH:
        return f"has a label of more than {MAX_VALUE_LENGTH:,} characters"
    if len(names) + len(values) > MAX_SERIES_LENGTH:
        return f"has labels of more than {MAX_SERIES_LENGTH:,} characters in all"
    return None
