"""What the dashboard downloads to open a long stream in Chromium, and what an idle poll answers.

python -m benchmarks.dashboard
"""

import tempfile
from pathlib import Path

from tests.browser import chromium
from tests.long_stream import fill_long_stream, open_until_idle
from tests.servers import Breakline

OBSERVATIONS = 1_000_000
TARGET_BYTES = 300_000


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, Breakline(Path(folder)) as server:
        with server.client() as client:
            fill_long_stream(client, "long", OBSERVATIONS)
        with chromium() as browser:
            traffic = open_until_idle(browser.new_page(base_url=server.url), "long")
    print(
        f"{traffic.path['count']:,} observations open as {len(traffic.path['y']):,} points, in "
        f"{traffic.size / 1000:.0f} KB of path data. An idle poll answers {traffic.idle_status}."
    )
    assert traffic.size < TARGET_BYTES
    assert traffic.idle_status == 304


if __name__ == "__main__":
    main()
