"""OSRM's own tools on an OpenStreetMap extract: prepared once, and served only while needed."""

import hashlib
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from jaxvrp.debug_log import tolerated
from jaxvrp.errors import InputError, unknown
from jaxvrp.roads import progress
from jaxvrp.roads.profiles import PROFILES, usual_profile
from jaxvrp.roads.server import RoadError
from jaxvrp.roads.store import digest, roads_folder

_STEM = "map.osrm"


def tools() -> Path:
    """The folder of osrm-bindings' package. Its programs need no Python, so any may hold it."""
    spec, chosen = find_spec("osrm"), os.environ.get("JAXVRP_OSRM")
    folders = [Path(chosen or Path(sys.prefix) / "osrm") / "osrm"]
    folders += [Path(spec.origin).parent] if spec and spec.origin and not chosen else []
    for folder in folders:
        if shutil.which("osrm-routed", path=folder / "bin"):
            return folder.resolve()
    advice = "pip install 'jaxvrp[roads]'"
    if chosen or sys.version_info < (3, 12):
        advice = (
            f"under Python 3.12 or later, {advice}; or pip install --target DIR "
            "--python-version 3.12 --only-binary :all: osrm-bindings, and set JAXVRP_OSRM=DIR"
        )
    raise InputError(f"--osm needs OSRM's tools, which are not installed: {advice}.")


class Extract:
    """An OpenStreetMap file, which OSRM's tools prepare and serve on this machine."""

    def __init__(self, file: Path, profile: str) -> None:
        if not (usual := usual_profile(profile)):
            raise unknown("profile for --osm", profile, PROFILES)
        self._file, self._profile = file, PROFILES[usual][0]
        try:
            with file.open("rb") as content:
                self._head = content.read(64)
                content.seek(0)
                self.identity = (
                    f"{hashlib.file_digest(content, 'sha256').hexdigest()} {self._profile}"
                )
        except OSError as error:
            raise RoadError(f"Cannot read {file} ({error.strerror})") from None

    @contextmanager
    def served(self) -> Iterator[str]:
        """The URL of a server that only this machine can reach."""
        home = tools()
        with self._prepared(home) as folder:
            with socket.create_server(("127.0.0.1", 0)) as free:
                port = free.getsockname()[1]
            flags = ["--ip", "127.0.0.1", "--port", port, "--verbosity", "ERROR", folder / _STEM]
            with _running(home, "osrm-routed", *flags, stdout=subprocess.DEVNULL) as server:
                while not _listens(port):
                    if server.poll() is not None:
                        raise RoadError(f"OSRM could not serve {self._file}, so delete {folder}")
                    time.sleep(0.02)
                yield f"http://127.0.0.1:{port}"

    @contextmanager
    def _prepared(self, home: Path) -> Iterator[Path]:
        version = subprocess.run(
            [home / "bin/osrm-routed", "--version"], capture_output=True
        ).stdout
        cache = roads_folder()
        folder = cache and cache / digest(self.identity.encode(), version)
        if folder and folder.is_dir():
            yield folder
            return
        try:
            if cache:
                cache.mkdir(exist_ok=True)
            with tempfile.TemporaryDirectory(dir=cache, prefix="preparing-") as scratch:
                self._prepare(home, draft := Path(scratch) / "map")
                with tolerated("The map was not kept; another run may have been quicker", OSError):
                    draft = draft.rename(folder) if folder else draft
                yield draft
        except OSError as error:
            raise RoadError(f"Cannot prepare {self._file} ({error.strerror})") from None

    def _prepare(self, home: Path, folder: Path) -> None:
        """OSRM tells a file's format by its name, and writes beside it."""
        folder.mkdir()
        kinds = {b"BZh": ".bz2", b"\x1f\x8b": ".gz", b"\0\0\0": ".pbf"}
        suffix = next((end for start, end in kinds.items() if self._head.startswith(start)), "")
        shutil.copyfile(self._file, source := folder / f"map.osm{suffix}")
        profile = home / f"share/profiles/{self._profile}.lua"
        steps: list[list[Any]] = [
            ["osrm-extract", "--profile", profile, source],
            ["osrm-contract", folder / _STEM],
        ]
        for done, step in enumerate(steps):
            progress.report("Preparing the extract", done, len(steps))
            with _running(home, *step, "--verbosity", "ERROR", stdout=subprocess.PIPE) as tool:
                said = tool.communicate()[0].decode(errors="replace").strip().splitlines()
            if tool.returncode:
                cause = said[-1].rpartition("] ")[2].strip()[:200] if said else "it may lack memory"
                raise RoadError(
                    f"OSRM could not prepare {self._file} ({cause}), so check that it is a whole "
                    "OpenStreetMap extract with roads"
                )
        source.unlink()


@contextmanager
def _running(home: Path, tool: str, *flags: Any, stdout: int) -> Iterator[subprocess.Popen[bytes]]:
    words = list(map(str, [home / "bin" / tool, *flags]))
    with subprocess.Popen(
        words, stdin=subprocess.DEVNULL, stdout=stdout, stderr=subprocess.STDOUT
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def _listens(port: int) -> bool:
    with suppress(OSError), socket.create_connection(("127.0.0.1", port), timeout=1):
        return True
    return False
