"""Debian's Prometheus and the OpenTelemetry SDK, against one service with default settings."""

import json
import math
import sys
import time
from datetime import datetime

import httpx
import numpy as np
import prometheus_client
import pytest
from opentelemetry.exporter.otlp.proto.http.metric_exporter import OTLPMetricExporter
from opentelemetry.metrics import Observation
from opentelemetry.sdk.metrics import MeterProvider
from opentelemetry.sdk.metrics.export import PeriodicExportingMetricReader
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

from app.cli.main import main
from app.collectors.prometheus import messages
from tests.collecting import send, stored, streams, values
from tests.prometheus import PROMETHEUS, Prometheus
from tests.receiver import ALLOW_LOOPBACK, Receiver
from tests.servers import Breakline, wait_until
from tests.stream_calls import ok

VISITS = "shop_visits_total"

pytestmark = pytest.mark.skipif(PROMETHEUS is None, reason="needs prometheus on PATH")


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Breakline(tmp_path_factory.mktemp("collectors"), **ALLOW_LOOPBACK) as started:
        yield started


@pytest.fixture
def api(server):
    with server.client() as client:
        yield client


def remote_write(server, **more):
    quick = {"batch_send_deadline": "100ms", "max_backoff": "200ms"}
    return [{"url": f"{server.url}/v1/prometheus/write", "queue_config": quick, **more}]


def alarms(receiver, count):
    """By metric, the relative change of each alarm that a webhook has had."""

    def raised():
        found = [event["data"] for event in receiver.events() if event["type"] == "alarm.raised"]
        return len(found) >= count and {a["labels"]["metric"]: a["change"] for a in found}

    return wait_until(raised, 120, f"{count} alarms")


class Shop:
    """Its samples carry their own times, and its clock moves a minute whenever it is told to.

    Prometheus forwards only samples from its start to ten minutes ahead, so the hour before is
    loaded as history.
    """

    def __init__(self):
        self.depth, self.rate, self.orders, self.visits = 1000, 500, 1e6, 1e6
        self.minute = -60
        self._random, self._start = np.random.default_rng(0), round(time.time()) + 30

    def next_minute(self):
        noise = self._random.uniform(0.99, 1.01, 3).tolist()
        self.minute += 1
        self.orders += 60 * self.rate * noise[0]
        self.visits += 60 * 800 * noise[1]
        found = {"shop_orders_total": self.orders, "shop_visits_total": self.visits}
        self.latest = self._start + 60 * self.minute, found | {"shop_depth": self.depth * noise[2]}
        return self.latest

    def collect(self):
        moment, found = self.latest
        for name, value in found.items():
            kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
            family = kind(name, "")
            family.add_metric([], value, timestamp=moment)
            yield family


def test_prometheus_reaches_a_webhook_and_loses_nothing_to_a_kill(server, api, tmp_path, request):
    shop, registry = Shop(), prometheus_client.CollectorRegistry()
    exporter, _ = prometheus_client.start_http_server(0, "127.0.0.1", registry)
    request.addfinalizer(exporter.shutdown)
    labels = {"instance": f"127.0.0.1:{exporter.server_port}", "job": "shop"}
    visits, up = (f'{m}{{instance="{labels["instance"]}",job="shop"}}' for m in (VISITS, "up"))
    hour = [shop.next_minute() for _ in range(59)]
    history = [
        ({"__name__": name, **labels}, [(moment * 1000, found[name]) for moment, found in hour])
        for name in hour[0][1]
    ]
    send(api, *history, notify=False)
    registry.register(shop)
    scrape = {
        "job_name": "shop",
        "scrape_interval": "200ms",
        "static_configs": [{"targets": [labels["instance"]]}],
    }

    def pass_minutes(count):
        for _ in range(count):
            moment, _ = shop.next_minute()
            wait_until(lambda at=moment: at in dict(prometheus.samples(VISITS, at)), 60, "a scrape")

    configuration = {"scrape_configs": [scrape], "remote_write": remote_write(server)}
    with Receiver() as receiver, Prometheus(tmp_path, configuration) as prometheus:
        receiver.subscribe(api, streams=["shop_*"])
        wait_until(lambda: time.sleep(0.2) or up in streams(api), 60, "a new series")
        pass_minutes(1)
        server.kill()
        pass_minutes(2)
        server.start()
        shop.visits, shop.depth, shop.rate = 0, 20, 250
        pass_minutes(7)
        changes = alarms(receiver, 2)
        wait_until(lambda: streams(api)[visits]["count"] >= len(hour) + 10, 60, "all samples")
        theirs = prometheus.samples(VISITS, shop.latest[0])
    ours = [(datetime.fromisoformat(o["time"]).timestamp(), o["y"]) for o in stored(api, visits)]
    assert ours[len(hour) :] == theirs[-10:]
    assert ours[-1][1] < ours[0][1]
    wanted = {"shop_depth": -0.98, "shop_orders_total": -0.5}
    assert changes == pytest.approx(wanted, abs=0.03)
    assert streams(api)[visits]["open_alarms"] == 0
    assert streams(api)[up]["settings"]["mode"] == "auto"


def test_the_opentelemetry_sdk_needs_only_the_endpoint(server, api, monkeypatch):
    """The service has its defaults. It is the SDK's clock that runs fast, a minute an export."""
    clock, random = [time.time_ns() - 10**14], np.random.default_rng(0)
    for name, module in list(sys.modules.items()):
        if name.startswith("opentelemetry.sdk.metrics") and hasattr(module, "time_ns"):
            monkeypatch.setattr(module, "time_ns", lambda: clock[0])
    monkeypatch.setenv("OTEL_EXPORTER_OTLP_ENDPOINT", server.url)
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    provider = MeterProvider([PeriodicExportingMetricReader(OTLPMetricExporter(), math.inf)])
    meter, visits = provider.get_meter("till"), 0
    depth, orders = meter.create_gauge("till.depth"), meter.create_counter("till.orders")
    wait = meter.create_histogram("till.wait")
    meter.create_observable_counter("till.visits", [lambda _: [Observation(visits)]])
    with Receiver() as receiver:
        receiver.subscribe(api, streams=["till.*"])
        for minute in range(70):
            noise, is_after = random.uniform(0.98, 1.02, 4).tolist(), minute >= 50
            depth.set((20 if is_after else 1000) * noise[0])
            orders.add((3000 if is_after else 6000) * noise[1])
            wait.record((0.9 if is_after else 0.3) * noise[2])
            visits = visits * (minute != 40) + 5000 * noise[3]
            clock[0] += 60 * 10**9
            assert provider.force_flush(60_000)
            if minute == 45:
                server.kill()
                server.start()
        provider.shutdown()
        changes = alarms(receiver, 3)
    wanted = {"till.depth": -0.98, "till.orders": -0.5, "till.wait_mean": 2}
    assert changes == pytest.approx(wanted, rel=0.06)
    found = {s["labels"]["metric"]: s for s in streams(api, search="till").values()}
    assert (found["till.visits"]["count"], found["till.visits"]["open_alarms"]) == (70, 0)
    assert found["till.wait_count"]["open_alarms"] == 0


def test_history_is_scanned_and_loaded_into_the_streams_that_remote_write_feeds(
    server, api, tmp_path, capsys
):
    def run(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([*arguments, "--since", "8d"])
        return stopped.value.code, "".join(capsys.readouterr())

    def push(prometheus, *series):
        address, body = f"{prometheus.url}/api/v1/write", messages.encode(series)
        httpx.post(
            address, content=body, headers=messages.HEADERS, trust_env=False
        ).raise_for_status()

    count, noise = 11_200, np.random.default_rng(0).uniform(0.98, 1.02, 11_200)
    times = (round(time.time() * 1000) - 60_000 * np.arange(count + 1, 1, -1)).tolist()
    total = np.cumsum(noise * np.where(np.arange(count) < count - 200, 6000, 3000)).tolist()
    counter = {"__name__": "mill_grain_total", "job": "mill", "pod": "a"}
    relabelling = [
        {"action": "drop", "source_labels": ["__name__"], "regex": ".*_secret"},
        {
            "source_labels": ["job", "pod"],
            "regex": "(.+);(.+)",
            "target_label": "at",
            "replacement": "$2.${1}",
        },
        {"action": "labeldrop", "regex": "pod"},
    ]
    configuration = {
        "global": {"external_labels": {"site": "on", "prometheus_replica": "0"}},
        "remote_write": remote_write(server, write_relabel_configs=relabelling),
    }
    with Prometheus(tmp_path, configuration) as prometheus:
        few = list(zip(times[-30:], noise.tolist(), strict=False))
        push(
            prometheus,
            (counter, zip(times, total, strict=True)),
            ({"__name__": "mill_grain_total", "job": "mill"}, [(times[-1], 1.0)]),
            *(
                ({"__name__": f"mill_{end}", "job": "mill", "le": "1"}, few)
                for end in ("bucket", "secret")
            ),
        )
        code, said = run("scan", prometheus.url, "--query", '{job="mill"}', "--json")
        (alarm,) = json.loads(said.splitlines()[0])["alarms"]
        assert alarm["series"] == 'mill_grain_total{job="mill",pod="a"}'
        assert alarm["change"] == pytest.approx(-0.5, abs=0.03)
        expression = 'sum(rate(mill_grain_total{pod="a"}[2m]))'
        assert run("scan", prometheus.url, "--query", expression, "--fail-on-alarm")[0] == 3

        command = "backfill", prometheus.url, "--url", server.url
        assert "remote write feeds no expression" in run(*command, expression)[1]
        assert "no series" in run(*command, "absent")[1]
        for _ in range(2):
            code, said = run(*command, '{job="mill"}')
            assert (code, "2 series. Nobody was notified" in said) == (0, True), said
        push(prometheus, (counter, [(round(time.time() * 1000), total[-1] + 6000)]))
        title = 'mill_grain_total{at="a.mill",job="mill",site="on"}'
        wait_until(lambda: time.sleep(0.2) or streams(api, search="mill")[title]["count"] > count)
    assert len(streams(api, search="mill")) == 2
    assert values(api, title) == [*total, total[-1] + 6000]
    (alarm,) = ok(api.get("/v1/alarms?search=mill"))["items"]
    assert alarm["acknowledged"]
    assert not ok(api.get(f"/v1/events?stream={alarm['stream']}"))["items"]
