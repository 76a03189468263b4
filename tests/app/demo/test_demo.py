from importlib.resources import files
from pathlib import Path

import pytest

from app.demo import datasets, metrics, running_demo, simulation
from tests.stream_calls import ok

SIMULATED = (simulation.NAME, metrics.REQUESTS, metrics.MEMORY)


@pytest.fixture
def backend():
    return "sqlite"


def test_the_demo_has_credited_real_alarms_and_can_run_again(make_client):
    def real_alarms(client):
        alarms = ok(client.get("/v1/alarms"))["items"]
        return [alarm for alarm in alarms if alarm["stream"] not in SIMULATED]

    client = make_client([running_demo])
    first = real_alarms(client)
    assert any(a["stream"] == "demo.nile" and "1898" <= a["break_time"] <= "1900" for a in first)
    outages = [a for a in first if a["stream"] == datasets.WATER and a["change"] < -0.4]
    assert [a["break_time"][:10] for a in outages] == ["2022-03-24", "2022-03-29", "2022-04-27"]
    assert real_alarms(make_client([running_demo])) == first
    real = ok(client.get("/v1/streams?label=source=statsmodels"))["items"]
    assert len(real) >= 3
    assert all("public domain" in stream["description"] for stream in real)


def test_the_demo_shows_the_readmes_example_file():
    example = Path(__file__).parents[3] / "examples/water-flow.csv"
    assert (files("app.demo") / "water-flow.csv").read_text() == example.read_text()


def test_the_simulated_stream_says_so_and_alarms_and_recovers_within_a_minute(client, services):
    live = simulation.Simulation(services)
    for _ in range(round(60 / simulation.SECONDS_APART)):
        live.step()
    stream = ok(client.get(f"/v1/streams/{simulation.NAME}"))
    assert stream["labels"]["source"] == "simulated"
    alarms = ok(client.get("/v1/alarms?recovered=true"))["items"]
    assert any(alarm["after"] > 2 * alarm["before"] for alarm in alarms)


def test_the_simulated_metrics_show_a_rhythm_an_outage_and_a_leak(client, services):
    metrics.load(services)
    stream = ok(client.get(f"/v1/streams/{metrics.REQUESTS}"))
    assert stream["description"].startswith("Simulated")
    assert "daily" in stream["rhythm"]
    latest = {alarm["stream"]: alarm for alarm in ok(client.get("/v1/alarms"))["items"]}
    assert latest[metrics.REQUESTS]["change"] == pytest.approx(-0.88, abs=0.03)
    assert latest[metrics.REQUESTS]["recovered_time"]
    assert latest[metrics.MEMORY]["kind"] == "drift"
