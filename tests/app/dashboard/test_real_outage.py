import pandas as pd
from playwright.sync_api import expect

from tests.receiver import Receiver


def test_a_real_outage_alarms_recovers_and_shows(shared, api, page, name):
    table = pd.read_csv(shared / "data/telemetry/ms-ingress-04.csv.gz")[:5000]
    outage = table.index[table["incident"] > 0] + 1
    api.put(f"/v1/streams/{name}", json={"mode": "auto"})
    with Receiver() as receiver:
        receiver.subscribe(api)
        for start in range(0, len(table), 250):
            rows = table[["time", "y"]][start : start + 250].to_csv(index=False)
            api.post(f"/v1/streams/{name}/observations", content=rows)
        alarms = api.get("/v1/alarms", params={"stream": name}).json()["items"]
        alarm = min(alarms, key=lambda each: each["index"])
        event = receiver.events(1)[0]

    assert (event["type"], event["data"]["id"]) == ("alarm.raised", alarm["id"])
    # The other is unexplained: the series' first weekend begins a few hours after the outage.
    assert len(alarms) <= 2
    assert 0 <= alarm["index"] - outage[0] < 15
    assert alarm["summary"].startswith("Fell ")
    assert 0 <= alarm["recovered_index"] - outage[-1] < 120

    page.goto(f"/#/streams/{name}")
    expect(page.get_by_text("A daily rhythm")).to_be_visible()
    expect(page.get_by_text(alarm["summary"].split(",")[0]).first).to_be_visible()
    expect(page.get_by_text("Recovered").first).to_be_visible()
