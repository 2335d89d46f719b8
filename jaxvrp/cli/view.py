"""`jaxvrp view`: serve one report on this machine. Tile servers refuse a page from a file."""

import argparse
import signal
import webbrowser
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from threading import Thread
from typing import Any

from jaxvrp.cli import display
from jaxvrp.errors import InputError
from jaxvrp.solving.folder import REPORT

_HOST = "127.0.0.1"


def server_of(report: Path, port: int) -> ThreadingHTTPServer:
    class Handler(BaseHTTPRequestHandler):
        """Answers with the report as it is now, or with nothing."""

        def do_GET(self) -> None:
            # Another site could point a name of its own at this address, and read the stops.
            if self.headers.get("Host", "").partition(":")[0] not in (_HOST, "localhost"):
                return self.send_error(HTTPStatus.FORBIDDEN)
            if self.path.partition("?")[0] not in ("/", f"/{REPORT}") or not report.is_file():
                return self.send_error(HTTPStatus.NOT_FOUND)
            content = report.read_bytes()
            self.send_response(HTTPStatus.OK)
            self.send_header("Content-Type", "text/html; charset=utf-8")
            self.send_header("Content-Length", str(len(content)))
            self.send_header("Referrer-Policy", "strict-origin")
            self.send_header("Cache-Control", "no-store")
            self.end_headers()
            self.wfile.write(content)

        def handle(self) -> None:
            with suppress(ConnectionError):  # a closed tab
                super().handle()

        def log_message(self, *_: Any) -> None:
            pass

    try:
        return ThreadingHTTPServer((_HOST, port), Handler)
    except (OSError, OverflowError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot serve on port {port} ({cause}); choose another --port.") from None


def view(arguments: argparse.Namespace) -> int:
    path = Path(arguments.folder)
    report = path if path.name == REPORT else path / REPORT
    if not report.is_file():
        raise InputError(
            f"There is no {REPORT} in {path}; name the folder of a run that has ended."
        )
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with server_of(report, arguments.port) as server, suppress(KeyboardInterrupt):
        address = f"http://{_HOST}:{server.server_port}/"
        display.say(f"The report is at {address} until you press Ctrl-C.")
        if not arguments.no_browser:  # one that runs in the terminal would hold this thread
            Thread(target=webbrowser.open, args=[address], daemon=True).start()
        server.serve_forever()
    return 0
