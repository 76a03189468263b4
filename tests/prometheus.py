"""A real Prometheus on loopback, for tests and benchmarks."""

import shutil

import httpx
import yaml

from tests.servers import Process, free_port

PROMETHEUS = shutil.which("prometheus")


class Prometheus(Process):
    """It also takes remote write, which is how a test gives it a past."""

    def __init__(self, folder, configuration):
        port, file = free_port(), folder / "prometheus.yml"
        file.write_text(yaml.safe_dump(configuration))
        options = {
            "config.file": file,
            "storage.tsdb.path": folder / "prometheus",
            "storage.remote.flush-deadline": "1s",
            "web.listen-address": f"127.0.0.1:{port}",
        }
        command = [PROMETHEUS, *(f"--{name}={value}" for name, value in options.items())]
        super().__init__(
            [*command, "--web.enable-remote-write-receiver"], folder / "prometheus.log", port
        )
        self.url = f"http://127.0.0.1:{port}"

    def ready(self):
        return super().ready() and httpx.get(f"{self.url}/-/ready", trust_env=False).is_success

    def samples(self, selector, until):
        """Of its series in the hour up to a Unix time: pairs of such a time and a value."""
        query = {"query": f"{selector}[1h]", "time": until}
        answer = httpx.get(f"{self.url}/api/v1/query", params=query, trust_env=False, timeout=60)
        found = answer.json()["data"]["result"]
        return [(time, float(value)) for series in found for time, value in series["values"]]
