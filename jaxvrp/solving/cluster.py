"""One search on several machines, over JAX's distributed runtime."""

import os
import re
import signal
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from threading import Thread

from jaxvrp.engine import runtime
from jaxvrp.errors import LOST_PROCESS, InputError
from jaxvrp.options import Options, option
from jaxvrp.solving.aborts import explain_aborts

_MUSTER = 300  # seconds for all processes to start
_PATIENCE = 20  # seconds without a heartbeat before a process counts as lost
_FAREWELL = 2  # seconds that a failing process waits for the others to fail alike


@dataclass(frozen=True)
class ClusterOptions(Options):
    """How this process joins a run on several machines."""

    coordinator: str | None = option(None, "HOST:PORT of process 0, for a run on several machines")
    processes: int | None = option(None, "how many processes take part", least=1)
    process_id: int | None = option(None, "this one's number, from 0")

    @contextmanager
    def joined(self, cpu_devices: int | None) -> Iterator[bool]:
        """Work with the other processes, if there are any. True for the one that writes."""
        if not self._wanted():
            yield True
            return
        runtime.prepare(cpu_devices)
        import jax

        self._connect()
        runtime.start()
        # All leave together, or the slower ones would take the first to leave for lost.
        leaving, patience = Thread(target=jax.distributed.shutdown, daemon=True), None
        try:
            yield jax.process_index() == 0
        except BaseException:
            patience = _FAREWELL
            raise
        finally:
            leaving.start()
            leaving.join(patience)

    def _wanted(self) -> bool:
        given = (self.coordinator, self.processes, self.process_id)
        if int(os.environ.get("SLURM_STEP_NUM_TASKS") or 1) > 1:
            return True
        if given == (None,) * 3:
            return False
        numbered = (self.process_id or 0) < (self.processes or 0)
        if None in given or not numbered or not re.fullmatch(r".+:\d+", self.coordinator or ""):
            raise InputError(
                "Give all of --coordinator HOST:PORT, --processes N and --process-id from 0 to N "
                "- 1."
            )
        return True

    def _connect(self) -> None:
        import jax

        address = self.coordinator or ""
        local = address.startswith(("localhost:", "127."))
        if address and self.process_id == 0:
            _check_port(address, local)
        trouble = (
            f"Not all processes met at {address or 'the coordinator'}; check the address, and "
            f"start each number once, within {_MUSTER} s."
        )
        explain_aborts(lambda: trouble)
        jax.config.update("jax_enable_preemption_service", False)  # it would swallow SIGTERM
        # Python's handlers cannot run while JAX waits, and there is nothing to write yet.
        handlers = {n: signal.signal(n, signal.SIG_DFL) for n in (signal.SIGINT, signal.SIGTERM)}
        try:
            jax.distributed.initialize(
                self.coordinator,
                self.processes,
                self.process_id,
                initialization_timeout=_MUSTER,
                heartbeat_timeout_seconds=_PATIENCE,
                coordinator_bind_address=address if local else None,
            )
        except (RuntimeError, ValueError) as error:
            raise InputError(f"{trouble} JAX says: {str(error).splitlines()[0]}") from None
        finally:
            for number, handler in handlers.items():
                signal.signal(number, handler)
        trouble = LOST_PROCESS


def _check_port(address: str, local: bool) -> None:
    """JAX crashes without a word on a port that it cannot have."""
    host, _, port = address.rpartition(":")
    try:
        socket.create_server((host if local else "", int(port))).close()
    except (OSError, OverflowError, ValueError):
        raise InputError(
            f"Cannot listen at {address}; give --coordinator a free port of this machine."
        ) from None
