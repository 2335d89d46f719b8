"""The village's roads on a real server, and a local stand-in that adds faults to its replies."""

import os
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
import twins

import jaxvrp
from jaxvrp.roads.extract import tools

VILLAGE, STOPS = twins.EXAMPLES / "village.osm", twins.EXAMPLES / "village.csv"


def need_router():
    try:
        tools()
    except jaxvrp.InputError:
        if os.environ.get("JAXVRP_OSRM"):
            raise
        pytest.skip("needs OSRM's tools; run scripts/install-osrm")


@contextmanager
def local_server(answer):
    """`answer(handler)` replies. Yields the URL and the handlers of all requests so far."""
    requests = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self)
            answer(self)

        def reply(self, status, body=b"", **headers):
            self.send_response(status)
            for name, value in ({"Content_Length": len(body)} | headers).items():
                self.send_header(name.replace("_", "-"), str(value))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", requests
        finally:
            server.shutdown()
