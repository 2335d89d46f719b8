"""One search on several machines, over JAX's distributed runtime."""

import os
from dataclasses import dataclass

from jaxvrp.errors import InputError
from jaxvrp.options import Options, option
from jaxvrp.search import runtime

_PATIENCE = 20  # seconds without a heartbeat before a process counts as lost


@dataclass(frozen=True)
class ClusterOptions(Options):
    coordinator: str | None = option(None, "HOST:PORT of process 0, for a run on several machines")
    processes: int | None = option(None, "how many processes take part", least=1)
    process_id: int | None = option(None, "this one's number, from 0")

    def join(self, cpu_devices: int | None) -> bool:
        """Join the other processes, if there are any. True for the one that writes the results."""
        given = (self.coordinator, self.processes, self.process_id)
        under_slurm = int(os.environ.get("SLURM_STEP_NUM_TASKS") or 1) > 1
        if given == (None,) * 3 and not under_slurm:
            return True
        valid = (self.process_id or 0) < (self.processes or 0) and ":" in (self.coordinator or "")
        if not under_slurm and (None in given or not valid):
            raise InputError(
                "Give all of --coordinator HOST:PORT, --processes N and --process-id from 0 to N "
                "- 1."
            )
        runtime.prepare(cpu_devices)
        import jax

        local = (self.coordinator or "").startswith(("localhost:", "127."))
        jax.config.update("jax_enable_preemption_service", False)  # it would swallow SIGTERM
        try:
            jax.distributed.initialize(
                *given,
                heartbeat_timeout_seconds=_PATIENCE,
                coordinator_bind_address=self.coordinator if local else None,
            )
        except (RuntimeError, ValueError) as error:
            raise InputError(
                f"Cannot join the run at {self.coordinator} ({str(error).splitlines()[0]}); "
                "check the address."
            ) from None
        return jax.process_index() == 0
