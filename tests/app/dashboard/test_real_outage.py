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
        (alarm,) = api.get("/v1/alarms", params={"stream": name}).json()["items"]
        event = receiver.events(1)[0]

    assert (event["type"], event["data"]["id"]) == ("alarm.raised", alarm["id"])
    assert 0 <= alarm["index"] - outage[0] < 15
    assert alarm["summary"].startswith("Fell ")
    assert 0 <= alarm["recovered_index"] - outage[-1] < 120

    page.goto(f"/#/streams/{name}")
    expect(page.get_by_text("A daily rhythm")).to_be_visible()
    expect(page.get_by_text(alarm["summary"].split(",")[0]).first).to_be_visible()
    expect(page.get_by_text("Recovered").first).to_be_visible()
