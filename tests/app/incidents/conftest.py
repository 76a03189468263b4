import pytest

from tests.stream_calls import ok
from workers.incidents import Grouper


class Desk:
    """A service whose grouping runs when a test looks, and whose webhooks only queue."""

    def __init__(self, client):
        self.client = client
        self._grouper = Grouper(client.app.state.services)

    def catch_up(self):
        while self._grouper.group() == 0 or self._grouper.settle():
            pass

    def get(self, path, **query):
        self.catch_up()
        return ok(self.client.get(f"/v1/{path}", params=query))

    def post(self, path, status=200, **body):
        return ok(self.client.post(f"/v1/{path}", json=body or None), status)

    def incidents(self, **query):
        return self.get("incidents", **query)["items"]

    def webhook(self, **fields):
        """A function that gives the events queued for a new webhook, oldest first."""
        made = self.post("webhooks", 201, url="https://example.org/hook", group_wait=0, **fields)

        def events():
            queued = self.get(f"webhooks/{made['id']}/deliveries", limit=1000)["items"]
            return [delivery["event"] for delivery in reversed(queued)]

        events.id, events.types = made["id"], lambda: [event["type"] for event in events()]
        return events


@pytest.fixture
def desk(client, dns):
    return Desk(client)
