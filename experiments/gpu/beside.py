"""How busy the host keeps a GPU and the cores beside it. Both are stand-ins that sleep."""

import tempfile
from pathlib import Path
from typing import Any

import jaxvrp
from experiments import common
from experiments.gpu.stand_ins import search_on, workstation
from instances.generate import vrplib
from jaxvrp.engine.clock import Clock


def row(stops: int, cores: int, seconds: float, seed: int) -> list[Any]:
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder) / "day.vrp").write_text(vrplib(stops, seed, route_stops=12))
        instance = jaxvrp.read(file)
    for budget in (2, seconds):  # the first compiles
        backends: Any = workstation(cores)
        search = search_on(backends, instance, clock := Clock(budget))
        search.run(clock, lambda: False)
    shares = (100 * sum(each.busy) / clock.elapsed() for each in (backends.wide, backends.linked))
    rounds = (runner.pace.rounds for runner in search.runners)
    return [stops, cores, *shares, *rounds, clock.elapsed()]


def main() -> None:
    given = common.parser(__doc__, 20).parse_args()
    header = ["stops", "cores", "GPU busy %", "cores busy %", "GPU rounds", "cores' rounds", "s"]
    cases = [(stops, cores) for stops in (100, 200, 5000) for cores in (2, 32)]
    common.table(header, (row(*case, given.time, given.seed) for case in cases))


if __name__ == "__main__":
    main()
