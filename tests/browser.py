"""Chromium, as tests and benchmarks drive it."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
_OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=CHROMIUM, args=[*_OFFLINE, "--disable-gpu"]
        )


class Watch:
    """Collects a page's console errors, uncaught exceptions and requests to other hosts."""

    def __init__(self, page, origin):
        self._origin = f"{origin}/"
        self.clear()
        page.on("console", self._on_message)
        page.on("pageerror", lambda error: self.problems.append(error.stack))
        page.on("request", self._on_request)

    def clear(self):
        self.problems, self._expected = [], ()

    def expect_failed_requests(self, *causes):
        """Chromium logs each failed request, even one that a test asks for."""
        self._expected += causes

    def _on_message(self, message):
        expected = message.text.startswith("Failed to load resource") and any(
            cause in message.text for cause in self._expected
        )
        if message.type == "error" and not expected:
            self.problems.append(f"{message.text} ({message.location['url']})")

    def _on_request(self, request):
        if not request.url.removeprefix("blob:").startswith((self._origin, "data:")):
            self.problems.append(f"A request to {request.url}")


def drop_file(page, name, text):
    """Drops a file on the page, as from a file manager."""
    transfer = page.evaluate_handle(
        """([name, text]) => {
          const transfer = new DataTransfer();
          transfer.items.add(new File([text], name));
          return transfer;
        }""",
        [name, text],
    )
    page.dispatch_event("main", "drop", {"dataTransfer": transfer})


def painted_share(chart, color):
    """The share of a chart's canvas that is painted solidly in the colour of this name."""
    return chart.locator("canvas").evaluate(
        """(canvas, name) => {
          const hex = getComputedStyle(canvas).getPropertyValue(`--${name}`);
          const wanted = [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));
          const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
          let found = 0;
          for (let at = 0; at < data.length; at += 4) {
            found += data[at + 3] > 128 && wanted.every((v, i) => Math.abs(data[at + i] - v) < 12);
          }
          return (4 * found) / data.length;
        }""",
        color,
    )
