"""A webhook receiver for trying Breakline out: it registers itself, verifies and prints events.

BREAKLINE_WEBHOOK_ALLOW=127.0.0.1 breakline serve
python examples/receiver.py [http://localhost:8000] [--incidents]
"""

import argparse
import sys
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, HTTPServer

import httpx
from standardwebhooks import Webhook, WebhookVerificationError


def main(service: str, incidents: bool) -> None:
    seen: set[str] = set()

    class Receiver(BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            body = self.rfile.read(int(self.headers["Content-Length"]))
            try:
                event = Webhook(webhook["secret"]).verify(body, dict(self.headers))
            except WebhookVerificationError:
                return self.send_error(401)
            # Delivery is at least once, so the same event can come again.
            if self.headers["webhook-id"] not in seen:
                seen.add(self.headers["webhook-id"])
                print(f"{event['stream'] or event['type']}: {event['summary']}", flush=True)
            self.send_response(204)
            return self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Receiver) as server:
        url = f"http://127.0.0.1:{server.server_port}"
        grouping = {"group_by": []} if incidents else {}
        answer = httpx.post(f"{service}/v1/webhooks", json={"url": url, **grouping})
        webhook = answer.json()
        if answer.is_error:
            sys.exit(webhook["detail"])
        print("Waiting for events; Ctrl-C stops.", flush=True)
        with suppress(KeyboardInterrupt):
            server.serve_forever()
        httpx.delete(f"{service}/v1/webhooks/{webhook['id']}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Prints the events of a Breakline service.")
    parser.add_argument("service", nargs="?", default="http://localhost:8000")
    parser.add_argument("--incidents", action="store_true", help="group alarms into incidents")
    main(**vars(parser.parse_args()))
