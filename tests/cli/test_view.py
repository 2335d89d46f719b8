"""`jaxvrp view` serves one report, and nothing else."""

import shutil
import signal
import subprocess
import sys
from http.client import HTTPConnection

import twins

import jaxvrp


def test_it_serves_the_report_alone_until_it_is_stopped(tmp_path):
    jaxvrp.save(jaxvrp.load(twins.ROOT / "tests/samples/format-1"), tmp_path)
    line = [sys.executable, "-m", "jaxvrp", "view", tmp_path, "--no-browser"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = server.stdout.readline().partition("http://")[2].partition("/")[0]

            def get(path, **headers):
                connection = HTTPConnection(address, timeout=30)
                connection.request("GET", path, headers=headers)
                reply = connection.getresponse()
                return reply.status, reply.read()

            assert address.startswith("127.0.0.1:")
            assert get("/") == (200, (tmp_path / "report.html").read_bytes())
            assert {get(path)[0] for path in ("/front.json", "/../report.html")} == {404}
            assert get("/", Host="other.example")[0] == 403
        finally:
            server.send_signal(signal.SIGINT)
    assert server.returncode == 0


def test_a_folder_without_a_report_is_named(cli, tmp_path):
    shutil.copytree(twins.ROOT / "tests/samples/format-1", tmp_path / "old")
    status, _, err = cli("view", "old")
    assert status == 2 and "no report.html in old" in err
