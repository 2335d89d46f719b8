"""The rules of real rounds: against the best known plans, VROOM and brute force."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import jaxvrp
from experiments import common
from experiments.inputs import small_days
from experiments.inputs.vroom_days import vroom_day

# As the sets' own solutions state them. The mixed files state 100 times each cost.
BEST_KNOWN: dict[str, dict[str, float]] = {
    "skills": {"PR01.vrp": 1655.420, "PR02.vrp": 2904.130, "PR04.vrp": 4427.251},
    "spd": {"SCA3-0.vrpspd": 6356198, "SCA8-1.vrpspd": 10496517},
    "lilim": {
        "lc101.txt": 828.94,
        "lc201.txt": 591.56,
        "lr101.txt": 1650.80,
        "lr201.txt": 1253.23,
        "lrc201.txt": 1406.94,
    },
    "mixed": {"X110-HD.vrp": 1585934, "X115-HVRP.vrp": 1941256},
    "backhaul": {"X-n524-50-k125.vrp": 154156, "X-n548-66-k33.vrp": 61340},
    "prizes": {"C1_10_1.vrp": 24539.1, "R1_10_1.vrp": 26270.5, "RC2_10_1.vrp": 19594.2},
}
FLAGS = ("--balance", "longest", "--idle", "ignore")


def best_known(family: str, seconds: float, seed: int) -> Iterator[list[Any]]:
    for name, best in BEST_KNOWN[family].items():
        file, prizes = common.DATA / family / name, family == "prizes"
        with tempfile.TemporaryDirectory() as out:
            flags = (*FLAGS, "--seed", seed)
            common.warm_up(file, *flags)
            solved = common.solve(
                file, *flags, "--time", 2 * seconds if prizes else seconds, out=out
            )
            common.run("score_rules", file, f"{out}/front.json", *(["--dimacs"] if prizes else []))
        yield [name, common.gap(solved.points[0, 0], best), len(solved.points)]


def against_vroom(days: range, seconds: float, seed: int) -> Iterator[list[Any]]:
    """Days with fewer vehicles cannot be served whole."""
    import vroom

    for day in days:
        with tempfile.TemporaryDirectory() as folder:
            file, theirs, out = (Path(folder) / name for name in ("day.json", "vroom.json", "out"))
            file.write_text(json.dumps(vroom_day(day, vehicles=(8, 6, 5)[day % 3])))
            started = time.monotonic()
            vroom.Input.from_json(file).solve(exploration_level=5, nb_threads=2).to_json(theirs)
            took, summary = time.monotonic() - started, json.loads(theirs.read_text())["summary"]
            command = [sys.executable, "-m", "jaxvrp", "check", str(file), str(theirs)]
            said = subprocess.run(command, check=True, capture_output=True, text=True).stdout
            checked = float(said.partition("\ncost ")[2].partition(",")[0])
            solved = common.solve(file, *FLAGS, "--time", seconds, "--seed", seed, out=out)
            ours = len(jaxvrp.load(out)[0].unserved)
        gap = common.gap(solved.points[0, 0], summary["cost"])
        yield [
            day,
            summary["unassigned"],
            ours,
            summary["cost"],
            checked,
            gap,
            len(solved.points),
            took,
        ]


def against_brute_force(mixes: range, stops: int) -> Iterator[list[Any]]:
    """Each mix has its own rules, measure and tours, and is tried with each workload."""
    for mix in mixes:
        rng = np.random.default_rng(mix)
        every = (*small_days.RULES, *small_days.TRIP_AND_TIME_RULES)
        rules = [rule for rule in every if rng.random() < 0.5]
        balance = list(small_days.MEASURES)[mix % len(small_days.MEASURES)]
        options: dict[str, Any] = {"balance": balance, "tours": "any" if mix % 4 == 3 else "2opt"}
        options |= {"target": 60} if balance == "target" else {}
        equal = plans = 0
        for at, workload in enumerate(("distance", "duration", "load", "stops")):
            options |= {"workload": workload, "idle": ("ignore", "zero", "forbid")[(mix + at) % 3]}
            days = (
                small_days.random_day(stops, 1000 * mix + 100 * at + k, rules) for k in range(100)
            )
            day, truth = next((d, front) for d in days if len(front := d.front(**options)))
            given = options | {"allow_unserved": day.allow_unserved, "iterations": 24}
            found = jaxvrp.solve(day.instance(), **given).points
            equal += found.shape == truth.shape and np.allclose(found, truth, atol=1e-5)
            plans += len(truth)
        yield [mix, ", ".join(rules), balance, plans, equal]


def main() -> None:
    arguments = common.parser(__doc__, 60)
    arguments.add_argument("parts", nargs="+", choices=[*BEST_KNOWN, "vroom", "brute-force"])
    arguments.add_argument("--first", type=int, default=0, help="the first generated day or mix")
    arguments.add_argument("--count", type=int, default=6)
    given = arguments.parse_args()
    generated = range(given.first, given.first + given.count)
    for part in given.parts:
        if part == "vroom":
            header = ["Day", "VROOM leaves", "We leave", "Its cost", "By check", "Our gap %"]
            rows = against_vroom(generated, given.time, given.seed)
            common.print_mean("Gap", common.table([*header, "Plans", "Its seconds"], rows), 5)
        elif part == "brute-force":
            header = ["Mix", "Rules", "Measure", "Plans", "Equal fronts of 4"]
            common.table(header, against_brute_force(generated, 7))
        else:
            rows = best_known(part, given.time, given.seed)
            common.print_mean(part, common.table(["Instance", "Gap %", "Plans"], rows), 1)


if __name__ == "__main__":
    main()
