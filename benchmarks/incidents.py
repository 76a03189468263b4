"""What a storm of alarms costs other ingest, and what the dashboard's pages cost.

python -m benchmarks.incidents [--streams 5000] [--rounds 3] [--postgresql]
"""

import argparse
import statistics
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import httpx
import orjson
from playwright.sync_api import expect
from sqlalchemy import select

from app.database import Database
from app.incidents.models import incidents, members
from app.streams.definitions import Definition, create
from app.streams.models import alarms
from breakline import MonitorSettings
from tests import servers
from tests.browser import chromium
from tests.fleet import Fleet
from tests.receiver import ALLOW_LOOPBACK, Receiver
from tests.stream_calls import Stream, ok

HOME = ("/v1/incidents?state=open&limit=25", "/v1/incidents/totals")
HISTORY, OUTAGE, RECOVERY = 40, 6, 15
_ROWS_A_REQUEST = 100_000


class LargeFleet(Fleet):
    def __init__(self, client: httpx.Client, url: str, count: int) -> None:
        """Its streams are created in one transaction, which is quicker than a PUT for each."""
        super().__init__(client)
        self.names = [f"cart-{number}" for number in range(count)]
        auto = MonitorSettings(mode="auto")
        wanted = {name: Definition(auto, {"service": "cart", "pod": name}) for name in self.names}
        with closing(Database(url)) as database, database.write() as connection:
            create(connection, wanted)
        self.run(HISTORY)

    def run(self, minutes: int, levels: dict[str, int] | None = None) -> None:
        for body in self.bodies(minutes, levels):
            ok(self.client.post("/v1/observations", content=body))

    def bodies(self, minutes: int, levels: dict[str, int] | None = None) -> list[bytes]:
        records, size = self.records(minutes, levels), _ROWS_A_REQUEST
        return [orjson.dumps(records[at : at + size]) for at in range(0, len(records), size)]


@contextmanager
def _service(postgresql: bool) -> Iterator[tuple[servers.Breakline, str]]:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        url = f"sqlite:///{folder}/store.db"
        if postgresql:
            url = stack.enter_context(servers.temporary_postgres_database())
        yield (
            stack.enter_context(servers.Breakline(folder, database_url=url, **ALLOW_LOOPBACK)),
            url,
        )


@contextmanager
def _bystander(server: servers.Breakline) -> Iterator[list[float]]:
    """Posts single observations to another stream, and gives their rate a second at the end."""
    rate, done = [], threading.Event()

    def post() -> None:
        with server.client() as client:
            stream, started, count = Stream(client, "bystander"), time.perf_counter(), 0
            while not done.is_set():
                count += stream.post({"y": count % 7})["accepted"]
            rate.append(count / (time.perf_counter() - started))

    thread = threading.Thread(target=post)
    thread.start()
    try:
        yield rate
    finally:
        done.set()
        thread.join()


def _affected(client: httpx.Client) -> int:
    time.sleep(0.1)
    return ok(client.get("/v1/incidents/totals"))["active_streams"]


def _storm(server: servers.Breakline, fleet: LargeFleet, receiver: Receiver, messages: int) -> str:
    """From the first failing observation until all is grouped and sent, against calm observations
    of the same streams in a stretch of the same length."""
    client, expected = fleet.client, len(receiver.messages) + messages

    def send(bodies: list[bytes]) -> None:
        for body in bodies:
            ok(client.post("/v1/observations", content=body))

    failing = [fleet.bodies(1, dict.fromkeys(fleet.names, 10))[0] for _ in range(OUTAGE)]
    started = time.perf_counter()
    with _bystander(server) as stormy:
        send(failing)
        servers.wait_until(lambda: _affected(client) == len(fleet.names), 90)
        receiver.wait(expected, 90)
    seconds = time.perf_counter() - started
    fleet.run(RECOVERY)
    servers.wait_until(lambda: not _affected(client), 90)
    receiver.wait(expected + 1, 90)
    steady = [fleet.bodies(1)[0] for _ in range(OUTAGE)]
    started = time.perf_counter()
    with _bystander(server) as calm:
        send(steady)
        time.sleep(max(0, started + seconds - time.perf_counter()))
    ratio = stormy[0] / calm[0]
    return (
        f"{stormy[0]:.0f} against {calm[0]:.0f} POSTs a second ({ratio:.2f}) over {seconds:.0f} s"
    )


def _page_kilobytes(server: servers.Breakline, incident_id: int) -> float:
    with chromium() as browser:
        page, responses = browser.new_page(), []
        page.on("response", lambda response: responses.append(response))
        page.goto(f"{server.url}/#/incidents/{incident_id}")
        expect(page.get_by_role("list", name="Streams")).to_be_visible(timeout=60_000)
        return sum(len(response.body()) for response in list(responses)) / 1000


def storms(asked: argparse.Namespace) -> None:
    with (
        _service(asked.postgresql) as (server, url),
        server.client() as client,
        Receiver() as receiver,
    ):
        fleet = LargeFleet(client, url, asked.streams)
        receiver.subscribe(
            client, group_by=[], group_wait=1, events=["incident.opened", "incident.closed"]
        )
        for _ in range(asked.rounds):
            print("A grouped webhook:", _storm(server, fleet, receiver, 1), flush=True)
        largest = max(ok(client.get("/v1/incidents"))["items"], key=lambda each: each["streams"])
        size = _page_kilobytes(server, largest["id"])
        print(f"The page of an incident of {largest['streams']:,} streams: {size:.0f} KB in all")
        receiver.subscribe(client, events=["alarm.raised"], labels={"service": "cart"})
        print("And one for each alarm:", _storm(server, fleet, receiver, 1 + asked.streams))


def _multiply(url: str, count: int) -> None:
    """Copies the one stored alarm, each time with an incident. One in a hundred stays open."""
    with closing(Database(url)) as database, database.for_work("migration").write() as connection:
        alarm, incident, member = (
            dict(connection.execute(select(table)).mappings().one())
            for table in (alarms, incidents, members)
        )
        ids = range(2, count + 1)
        closed = {"closed_at": incident["created_at"], "closed_because": "recovered"}
        connection.execute(alarms.insert(), [alarm | {"id": n} for n in ids])
        connection.execute(
            incidents.insert(),
            [incident | {"id": n} | (closed if n % 100 and n > 25 else {}) for n in ids],
        )
        connection.execute(
            members.insert(),
            [member | {"alarm_id": n, "incident_id": n, "ending": "recovered"} for n in ids],
        )


def home_page(asked: argparse.Namespace) -> None:
    with ExitStack() as stack:
        clients = {}
        for count in (1000, 100_000):
            server, url = stack.enter_context(_service(asked.postgresql))
            clients[count] = client = stack.enter_context(server.client())
            fleet = Fleet(client, cart=1)
            fleet.fail(fleet.names)
            servers.wait_until(lambda client=client: _affected(client))
            _multiply(url, count)
        times = {count: [] for count in clients}
        for _ in range(200):
            for count, client in clients.items():
                started = time.perf_counter()
                for path in HOME:
                    ok(client.get(path))
                times[count].append(1000 * (time.perf_counter() - started))
    few, many = map(statistics.median, times.values())
    print(f"Home page: {few:.1f} ms at 1,000 alarms, {many:.1f} ms at 100,000 ({many / few:.2f})")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--streams", type=int, default=5000)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--postgresql", action="store_true")
    asked = parser.parse_args()
    storms(asked)
    home_page(asked)


if __name__ == "__main__":
    main()
