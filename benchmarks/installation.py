"""Checks that a wheel, and an install from git, each serve and alarm away from the checkout.

    python -m benchmarks.installation

Each gets a new virtual environment. The git install takes the last commit. The dashboard and /docs
are opened in Chromium.
"""

import subprocess
import sys
import tempfile
import venv
from pathlib import Path

from statsmodels.datasets import nile

from tests.browser import Watch, chromium
from tests.receiver import ALLOW_LOOPBACK, Receiver
from tests.servers import Breakline
from tests.stream_calls import Stream

CHECKOUT = Path(__file__).resolve().parents[1]


def check_dashboard(url: str) -> None:
    """The dashboard imports every module at once, so one page shows that none is missing."""
    with chromium() as browser:
        page = browser.new_page()
        watch = Watch(page, url)
        for address, drawn in (("/#/streams/nile", "canvas"), ("/docs", ".opblock")):
            page.goto(url + address)
            page.wait_for_selector(drawn, timeout=120_000)
    assert not watch.problems, watch.problems


def check(requirement: str, folder: Path) -> str:
    """The summary of the Nile's alarm, as a receiver got it from this installation."""
    venv.create(folder / "venv", with_pip=True)
    programs, pins = folder / "venv" / "bin", CHECKOUT / "constraints.txt"
    subprocess.run([programs / "pip", "install", "-q", "-c", pins, requirement], check=True)
    server = Breakline(folder, program=[programs / "breakline"], **ALLOW_LOOPBACK)
    river = nile.load_pandas().data
    with server, server.client() as client, Receiver() as receiver:
        receiver.subscribe(client)
        stream = Stream(client, "nile", mode="classic", training=20, horizon=10)
        stream.post({"y": river["volume"].tolist(), "time": river["year"].tolist()})
        client.get("/readyz").raise_for_status()
        check_dashboard(server.url)
        client.post("/v1/tests/sup-wald", json={"stream": "nile"}).raise_for_status()
        return receiver.events(1)[0]["summary"]


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        build = [sys.executable, "-m", "build", "--wheel", "--outdir", folder, CHECKOUT]
        subprocess.run(build, check=True, capture_output=True)
        sources = {"wheel": str(next(folder.glob("*.whl"))), "git": f"git+{CHECKOUT.as_uri()}"}
        for kind, requirement in sources.items():
            (folder / kind).mkdir()
            print(f"{kind}: {check(requirement, folder / kind)}", flush=True)


if __name__ == "__main__":
    main()
