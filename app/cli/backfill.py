"""breakline backfill"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from typing import Annotated

import typer

from app.cli.client import DEFAULT_URL, Key, Refusal, Service, Url
from app.cli.files import Progress, progress_bar
from app.cli.prometheus import (
    DEFAULT_SINCE,
    DEFAULT_STEP,
    Since,
    Step,
    Token,
    nothing_found,
    period_of,
)
from app.cli.text import say, warn
from app.collectors.labels import NAME_LABEL, stream_labels
from app.collectors.prometheus import messages
from app.collectors.prometheus.forwarding import Forwarding
from app.collectors.prometheus.period import Period
from app.collectors.prometheus.server import Labels, QueryRefused, Server
from app.collectors.rules.rulebook import Rulebook
from breakline.display.report import counted
from breakline.errors import BreaklineError, InputError

# Small enough that live samples never wait long behind a request.
_SAMPLES_A_REQUEST = 20_000


def backfill(
    prometheus: Annotated[
        str,
        typer.Argument(metavar="PROMETHEUS", help="Its address, such as http://127.0.0.1:9090."),
    ],
    selector: Annotated[
        str, typer.Argument(metavar="SELECTOR", help="Which series, such as '{job=\"api\"}'.")
    ],
    since: Since = DEFAULT_SINCE,
    step: Step = DEFAULT_STEP,
    label: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE",
            help="A label that remote write adds and the server does not show; empty removes one.",
        ),
    ] = None,
    token: Token = None,
    url: Url = DEFAULT_URL,
    key: Key = None,
) -> None:
    """Load the history of Prometheus series into the streams that remote write feeds.

    Nobody is notified of the past. It is safe to run again, and while remote write is running.

    \b
    Examples:
      breakline backfill http://127.0.0.1:9090 '{job="api"}'
      breakline backfill http://prometheus:9090 'http_requests_total' --since 7d
    """
    period, extra = period_of(since, step), _pairs(label or [])
    with closing(Server(prometheus, token)) as server, closing(Service(url, key)) as service:
        rulebook = _rulebook(service)
        try:
            found = server.series(selector, period)
        except QueryRefused as error:
            raise InputError(
                f"{error}. Give a selector of series; remote write feeds no expression."
            ) from None
        if not found:
            raise nothing_found(selector, since)
        targets = _targets(found, _forwardings(server), extra, rulebook)
        metrics = {labels.get(NAME_LABEL) for labels in found}
        types = {name: is_it for name, is_it in server.counters().items() if name in metrics}
        refusals = _send(service, [], types)
        with progress_bar(f"Loading {len(targets):,} series") as progress:
            samples = 0
            for written in _requests(_read(server, targets, found, period, progress)):
                refusals += _send(service, written)
                samples += sum(len(pairs) for _, pairs in written)
    say(f"Sent {counted(samples, 'sample')} of {len(targets):,} series. Nobody was notified.")
    if left_out := len(found) - len(targets):
        say(f"Left out {left_out:,} series that remote write or the rules drop, such as buckets.")
    if refusals:
        raise BreaklineError(
            f"{counted(len(refusals), 'request')} lost samples. First: {refusals[0]}"
        )


_Piece = tuple[Labels, list[tuple[int, float]]]
#: By the labels in Prometheus, those with which a series is sent.
_Targets = dict[frozenset[tuple[str, str]], Labels]


def _pairs(texts: Iterable[str]) -> Labels:
    for text in texts:
        if "=" not in text[1:]:
            raise InputError(f"`label` takes NAME=VALUE, not {text[:40]!r}.")
    return dict(text.partition("=")[::2] for text in texts)


def _rulebook(service: Service) -> Rulebook:
    """Only to spare Prometheus the queries for series that would be dropped."""
    rules = service.call("GET", "/v1/rules", params={"limit": "1000"}).get("items", [])
    dropping = (rule for rule in rules if rule["drop"] is not None)
    return Rulebook({r["name"]: {"match": r["match"], "drop": r["drop"]} for r in dropping}, {})


def _forwardings(server: Server) -> list[Forwarding]:
    if (configuration := server.configuration()) is not None:
        return Forwarding.from_configuration(configuration)
    warn(
        f"{server.name} does not show its configuration. If remote write adds labels that its "
        "queries lack, give them with `label`."
    )
    return [Forwarding()]


def _targets(
    found: list[Labels], forwardings: list[Forwarding], extra: Labels, rulebook: Rulebook
) -> _Targets:
    targets = {}
    for labels in found:
        sent = next(filter(None, (each.apply(labels) for each in forwardings)), None)
        if sent and not _is_dropped(sent | extra, rulebook):
            targets[frozenset(labels.items())] = sent | extra
    return targets


def _is_dropped(labels: Labels, rulebook: Rulebook) -> bool:
    try:
        return rulebook.plan(stream_labels(labels.items())).drop
    except InputError:
        # The service will refuse it, and count that.
        return False


def _read(
    server: Server, targets: _Targets, among: list[Labels], period: Period, progress: Progress
) -> Iterator[_Piece]:
    for done, history in enumerate(server.samples(list(map(dict, targets)), among, period), 1):
        pairs = list(zip(history.times.tolist(), history.y.tolist(), strict=True))
        for start in range(0, len(pairs), _SAMPLES_A_REQUEST):
            yield (
                targets[frozenset(history.labels.items())],
                pairs[start : start + _SAMPLES_A_REQUEST],
            )
        progress(done / len(targets))


def _requests(pieces: Iterable[_Piece]) -> Iterator[list[_Piece]]:
    request: list[_Piece] = []
    size = 0
    for piece in pieces:
        # Labels count too, as a series may have few samples and many of them.
        weight = len(piece[1]) + len(piece[0])
        if request and size + weight > _SAMPLES_A_REQUEST:
            yield request
            request, size = [], 0
        request.append(piece)
        size += weight
    if request:
        yield request


def _send(
    service: Service, written: list[_Piece], types: Mapping[str, bool] | None = None
) -> list[str]:
    """What was refused, if the rest was taken."""
    body = messages.encode(written, types)
    try:
        service.call("POST", "/v1/prometheus/write", body, {"notify": "false"}, messages.HEADERS)
    except Refusal as refusal:
        if refusal.status != 400:
            raise
        return [str(refusal)]
    return []
