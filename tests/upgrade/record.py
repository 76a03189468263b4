"""Records the release's surface, and a store on each database with the release's answers about it.

    python -m tests.upgrade.record

It takes the release from git and needs pg_dump. Run it only to add to what is recorded.
"""

import os
import re
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

from tests.upgrade import recorded

ROWS, MORE_ROWS = 300, 120
STREAMS = {
    "robust": {"labels": {"team": "risk", "note": "Übersicht"}, "description": "Orders"},
    "classic": {"mode": "classic", "training": 30, "detectors": ["forward", "radical"]},
    "regression": {"regressors": ["price"], "lags": 1, "season": 12, "transform": "log"},
    "held": {"mode": "classic", "on_alarm": "hold", "expect_every": "5m"},
    "volatility": {"watch": "volatility"},
    "reset": {"mode": "classic", "training": 40},
    "empty": {},
}


def main():
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", recorded.RELEASE])
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        copy = shutil.copytree(recorded.FOLDER.parent, Path(folder, "tests", "upgrade"))
        command = [sys.executable, "-c", "from tests.upgrade.record import record; record()"]
        subprocess.run(command, cwd=folder, env=os.environ | {"PYTHONPATH": folder}, check=True)
        shutil.copytree(copy / recorded.FOLDER.name, recorded.FOLDER, dirs_exist_ok=True)


def record():
    from tests import servers
    from tests.upgrade import surface

    recorded.save("surface", surface.facts())
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "store.db")

        def copy_file():
            with closing(sqlite3.connect(file)) as connection:
                connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
            return file.read_bytes()

        _record_store("sqlite", f"sqlite:///{file}", copy_file)
    with servers.temporary_postgres_database() as url:
        _record_store("postgresql", url, lambda: _dump(url))


def _dump(url):
    """SQL that loads into whichever schema is current."""
    text = subprocess.check_output(["pg_dump", "--inserts", "-O", "-x", url], encoding="utf-8")
    text = re.sub(r"(?m)^(--|\\|SET |SELECT pg_catalog.set_config).*\n", "", text)
    return text.replace("public.", "").encode()


@contextmanager
def _service(url, key, background=()):
    from fastapi.testclient import TestClient

    from app.config import Settings
    from app.main import create_app

    app = create_app(Settings(database_url=url, webhook_allow="127.0.0.1"), background)
    with TestClient(app, headers={"X-API-Key": key}) as client:
        client.event_hooks["response"] = [lambda response: response.raise_for_status()]
        yield client


def _observations(name, start, end):
    """Rows with a change at row 181 and another at row 381."""
    row = np.arange(ROWS + MORE_ROWS)
    noise, price = np.random.default_rng(len(name)).normal(size=(2, len(row)))
    changes = (row >= 180).astype(float) + (row >= 380)
    y = noise * 5.0**changes if name == "volatility" else 50 + noise + 6 * changes
    body = {"y": y[start:end].tolist()}
    if name == "regression":
        body["x"] = {"price": price[start:end].tolist()}
        body["time"] = [f"{1980 + i // 12}-{i % 12 + 1:02}" for i in range(start, end)]
    elif name != "classic":
        body["time"] = [1_700_000_000 + 60 * i for i in range(start, end)]
    return body


def _record_store(backend, url, copy):
    from app.config import Settings
    from app.security import keys
    from app.services import open_services
    from tests.servers import wait_until
    from tests.yield_panels import body, simulate
    from workers.jobs import run_jobs

    with open_services(Settings(database_url=url)) as services:
        made = {scope: keys.create(services.database, scope, scope) for scope in ("admin", "read")}
        made["revoked"] = keys.create(services.database, "revoked", "write")
        keys.revoke(services.database, made["revoked"][0])
    tokens = {name: token for name, (_, token) in made.items()}
    curves = simulate(np.random.default_rng(0), 120)
    analysis = {"json": {"stream": "classic"}, "headers": {"Prefer": "respond-async"}}

    with _service(url, tokens["admin"], [run_jobs]) as client:
        hook = {"url": "http://127.0.0.1:9/hook", "labels": {"team": "risk"}}
        webhook = client.post("/v1/webhooks", json=hook).json()
        for name, definition in STREAMS.items():
            client.put(f"/v1/streams/{name}", json=definition)
            for start in range(0, 0 if name == "empty" else ROWS, 100):
                rows = _observations(name, start, start + 100)
                client.post(f"/v1/streams/{name}/observations", json=rows)
                if (name, start) == ("reset", 0):
                    client.post("/v1/streams/reset/reset")
        client.post("/v1/alarms/2/acknowledge")
        client.put("/v1/yield-panels/us", json={"monitor": {"training": 40}})
        client.post("/v1/yield-panels/us/curves", json=body(curves, slice(90)))
        finished = client.post("/v1/tests/sup-wald", **analysis).headers["location"]
        wait_until(lambda: client.get(finished).json()["state"] == "succeeded", 600)

    with _service(url, tokens["admin"]) as client:
        queued = client.post("/v1/tests/sup-wald", **analysis).headers["location"]
        names = [stream["name"] for stream in client.get("/v1/streams").json()["items"]]
        parts = ("", "/path", "/regimes", "/observations")
        paths = [f"/v1/streams/{name}{part}" for name in names for part in parts]
        paths += ["/v1/streams", "/v1/alarms", "/v1/events", "/v1/webhooks", finished, queued]
        paths += [f"/v1/webhooks/{webhook['id']}/deliveries"]
        paths += ["/v1/yield-panels/us", "/v1/yield-panels/us/curves"]
        before = {path: client.get(path).json() for path in paths}
        recorded.write(f"{backend}-store", copy())

        more = {
            f"/v1/streams/{name}/observations": _observations(name, ROWS, ROWS + MORE_ROWS)
            for name in STREAMS
        } | {"/v1/yield-panels/us/curves": body(curves, slice(90, None))}
        for path, rows in more.items():
            client.post(path, json=rows)
        after = {path: client.get(path).json() for path in paths if path.endswith("/path")}
        alarms = client.get("/v1/alarms").json()["items"]
    recorded.save(
        f"{backend}-answers",
        {"keys": tokens, "webhook": webhook, "jobs": {"finished": finished, "queued": queued}}
        | {"before": before, "more": more, "after": after, "alarms": alarms},
    )


if __name__ == "__main__":
    main()
