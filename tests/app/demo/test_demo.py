import pytest

from app.demo import running_demo, simulation
from tests.stream_calls import ok


@pytest.fixture
def backend():
    return "sqlite"


def test_the_demo_has_credited_real_alarms_and_can_run_again(make_client):
    def real_alarms(client):
        alarms = ok(client.get("/v1/alarms"))["items"]
        return [alarm for alarm in alarms if alarm["stream"] != simulation.NAME]

    client = make_client([running_demo])
    first = real_alarms(client)
    assert any(a["stream"] == "demo.nile" and "1898" <= a["break_time"] <= "1900" for a in first)
    assert real_alarms(make_client([running_demo])) == first
    real = ok(client.get("/v1/streams?label=source=statsmodels"))["items"]
    assert len(real) >= 3
    assert all("public domain" in stream["description"] for stream in real)


def test_the_simulated_stream_says_so_and_alarms_within_a_minute(client, services):
    live = simulation.Simulation(services)
    for _ in range(round(60 / simulation.SECONDS_APART)):
        live.step()
    stream = ok(client.get(f"/v1/streams/{simulation.NAME}"))
    assert stream["labels"]["source"] == "simulated"
    assert stream["open_alarms"] >= 1
