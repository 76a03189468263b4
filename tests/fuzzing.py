"""Runs Schemathesis over the whole OpenAPI document.

The service runs in this process with no delivery worker and with a resolver that knows no name,
so that no generated URL is ever looked up or called.
"""

import json
import os
import socket
import subprocess
import sys
import threading
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

import httpx
import numpy as np
import uvicorn

from app.alerts import guard
from app.config import Settings
from app.main import create_app
from tests.servers import free_port, wait_until
from workers.jobs import run_jobs

_HOOKS = Path(__file__).with_name("fuzzing_hooks.py")
_KEY = "fuzzing-" * 5
_CHECKS = (
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
)


@contextmanager
def _serving(storage):
    settings = Settings(**storage, admin_key=_KEY, job_niceness=0, job_time_limit=120)
    app = create_app(settings, [run_jobs])
    server = uvicorn.Server(uvicorn.Config(app, port=free_port(), log_config=None))
    thread = threading.Thread(target=server.run)
    with patch.object(guard, "resolve", side_effect=socket.gaierror):
        thread.start()
        try:
            wait_until(lambda: server.started or not thread.is_alive(), 180, "the server")
            yield f"http://127.0.0.1:{server.config.port}"
        finally:
            server.should_exit = True
            thread.join()


def _store_examples(client):
    """What `fuzzing_hooks` puts in paths and bodies, by the first word of the route."""

    def send(method, path, body=None, **options):
        return client.request(method, path, json=body, **options).raise_for_status().json()

    rng = np.random.default_rng(0)
    webhook = send("POST", "/v1/webhooks", {"url": "https://receiver.test/"})
    send("PUT", "/v1/streams/stored", {"mode": "classic", "training": 30})
    y = (rng.normal(size=90) + 5 * (np.arange(90) > 60)).tolist()
    years = [str(year) for year in range(1900, 1990)]
    alarm = send("POST", "/v1/streams/stored/observations", {"y": y, "time": years})["alarms"][0]
    delivery = send("POST", f"/v1/webhooks/{webhook['id']}/test")
    job = send("POST", "/v1/tests/ols-cusum", {"y": y}, headers={"Prefer": "respond-async"})
    curves = (3 + rng.normal(size=(90, 5)).cumsum(axis=0) / 10).tolist()
    send("PUT", "/v1/yield-panels/stored", {"maturities": [3, 12, 24, 60, 120]})
    send("POST", "/v1/yield-panels/stored/curves", {"yields": curves, "dates": years})
    paths = {
        "streams": {"name": "stored"},
        "yield-panels": {"name": "stored"},
        "alarms": {"id": alarm["id"]},
        "jobs": {"id": job["id"]},
        "webhooks": {"id": webhook["id"], "delivery_id": delivery["id"]},
    }
    series = {"y": y, "time": years}
    bodies = dict.fromkeys(("tests", "diagnose", "replay"), series)
    return {"path": paths, "body": bodies | {"yield-curves": {"panel": "stored"}}}


def fuzz(storage, folder, *options):
    """The finished `schemathesis run`, given these further options."""
    headers = {"Authorization": f"Bearer {_KEY}"}
    with _serving(storage) as url:
        with httpx.Client(base_url=url, headers=headers, timeout=180, trust_env=False) as client:
            (folder / "stored.json").write_text(json.dumps(_store_examples(client)))
        program = [sys.executable, "-c", "from schemathesis.cli import schemathesis as s; s()"]
        arguments = [
            f"--header=Authorization: {headers['Authorization']}",
            f"--checks={','.join(_CHECKS)}",
            "--suppress-health-check=all",
            "--generation-database=none",
            "--max-redirects=0",
            "--request-timeout=180",
            "--no-color",
        ]
        return subprocess.run(
            [*program, "run", f"{url}/openapi.json", *arguments, *options],
            cwd=folder,
            env=os.environ | {"NO_PROXY": "*", "SCHEMATHESIS_HOOKS": str(_HOOKS)},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
