import numpy as np
import pytest

from breakline.results import to_plain
from tests.yield_panels import MATURITIES, body, months

PANEL = "/v1/yield-panels/us"
CURVES = f"{PANEL}/curves"


def counts(response):
    assert response.status_code == 200, response.text
    return {name: value for name, value in response.json().items() if value}


def stored(client, **query):
    return [curve["yields"] for curve in client.get(CURVES, params=query).json()["items"]]


def test_a_panel_is_created_listed_and_deleted(client, yields):
    definition = {"maturities": ["10Y", 3, 24], "description": "Treasuries"}
    assert [client.put(PANEL, json=definition).status_code for _ in range(2)] == [201, 200]
    assert client.put(PANEL, json={"maturities": [3, 6, 12]}).status_code == 409
    client.post(CURVES, json={"yields": [[3.5, -0.25, 1]], "dates": ["2020-01-31"]})
    assert stored(client) == [[-0.25, 1, 3.5]]

    client.put("/v1/yield-panels/euro")
    first = client.get("/v1/yield-panels?limit=1").json()
    second = client.get("/v1/yield-panels", params={"cursor": first["next"]}).json()
    assert [page["items"][0]["name"] for page in (first, second)] == ["euro", "us"]
    shown = second["items"][0]
    assert shown == client.get(PANEL).json()
    assert (shown["maturities"], shown["last_date"]) == ([3, 24, 120], "2020-01-31")

    assert client.delete(PANEL).status_code == 204
    assert client.post(CURVES, json=body(yields)).status_code == 404
    client.put(PANEL)
    assert stored(client) == []


def test_duplicates_and_late_curves_follow_the_rules_of_streams(client, yields):
    client.put(PANEL)
    yields[0, 3], yields[5] = np.nan, np.nan
    assert counts(client.post(CURVES, json=body(yields, [0, 1, 3]))) == {"accepted": 3, "count": 3}
    again = counts(client.post(CURVES, json=body(yields, [0, 3, 4, 5])))
    assert again == {"accepted": 1, "duplicates": 2, "skipped": 1, "count": 4}

    yields[1, 0] += 1
    for rows, message in [([5, 1, 6], "Row 2: time 2000-02 is already"), ([2], "is earlier than")]:
        refused = client.post(CURVES, json=body(yields, rows))
        assert refused.status_code == 409
        assert message in refused.json()["detail"]
    skipped = counts(client.post(f"{CURVES}?on_late=skip", json=body(yields, [1, 2, 6])))
    assert skipped == {"accepted": 1, "skipped": 2, "late": 2, "count": 5}
    revised = counts(client.post(f"{CURVES}?on_late=revise", json=body(yields, [7, 2, 1, 0])))
    assert revised == {"accepted": 3, "duplicates": 1, "revised": 2, "count": 7}
    assert stored(client) == to_plain(yields[[0, 1, 2, 3, 4, 6, 7]])


def test_maturities_come_and_go_with_the_curves(client):
    client.put(PANEL)
    client.post(CURVES, json={"maturities": [3, 6, 12], "yields": [[1, 2, 3]], "dates": [2001]})
    later = {"maturities": [1.5, 3, 12], "yields": [[4, 5, 6]], "dates": [2002]}
    client.post(CURVES, json=later)
    assert stored(client) == [[None, 1, 2, 3], [4, 5, None, 6]]
    client.post(f"{CURVES}?on_late=revise", json=later | {"maturities": [3, 6, 12]})
    assert stored(client) == [[1, 2, 3], [4, 5, 6]]


def test_curves_come_in_pages_and_as_a_file_that_reads_back(client, yields):
    client.put(PANEL)
    yields[:30, 0] = np.nan
    client.post(CURVES, json=body(yields))
    query = {"start": "2001", "end": "2002Q2", "limit": 10}
    first = client.get(CURVES, params=query).json()
    second = client.get(CURVES, params=query | {"cursor": first["next"]}).json()
    assert [curve["date"] for curve in first["items"] + second["items"]] == months(18, "2001-01")
    assert second["next"] is None
    exported = client.get(CURVES, headers={"Accept": "text/csv"}).content
    assert counts(client.post(CURVES, content=exported))["duplicates"] == 120


@pytest.mark.parametrize("backend", ["sqlite"])
def test_a_bad_batch_is_named_and_stores_nothing(client, yields):
    client.put(PANEL)
    curves = body(yields, slice(3))
    for change, message in [
        ({"dates": None}, "needs `yields` and `dates`"),
        ({"dates": ["2020"]}, "1 dates for 3 curves"),
        ({"maturities": None}, "maturities is required"),
        ({"maturities": [3, *MATURITIES[:-1]]}, "Row 1: maturity 3 appears twice"),
        ({"yields": [*curves["yields"][:2], [1e308] * 8]}, "Row 3: the yield at 3 months"),
        ({"rates": []}, "'rates' is not a known field"),
    ]:
        response = client.post(CURVES, json=curves | change)
        assert response.status_code == 422
        assert message in response.json()["detail"]
    assert "on_lat" in client.post(f"{CURVES}?on_lat=skip", json=curves).json()["detail"]
    assert client.get(PANEL).json()["count"] == 0
