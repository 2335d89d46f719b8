"""Measure a table of docs/benchmarks.md again, after fetching the instances that it needs."""

import argparse
import shlex
import subprocess
import sys
from typing import NamedTuple

from experiments.common import DATA, ROOT
from experiments.inputs.fetch import HOST, fetch
from jaxvrp.errors import InputError


class Table(NamedTuple):
    """The sets of instances that a table needs, and the commands that print its rows."""

    sets: list[str]
    commands: list[str]


_STUDIES = ("matl", "matl-fixed-fleet", "galindres", "pasia")
TABLES = {
    "cmt": Table(["cmt"], ["quality --time 10 --runs 3"]),
    "peers": Table(["cmt"], ["peers --time 5"]),
    "ablation": Table(["cmt"], ["ablation --time 3"]),
    "functions": Table(["cmt"], ["objectives functions"]),
    "third": Table(["cmt"], ["objectives third"]),
    "dispatch": Table([], ["dispatch ledger --firms 11 12 13 14 15 16", "dispatch replan"]),
    "batches": Table([], ["batches --runs 2"]),
    "large": Table(["x", "large"], ["cheap_end large other-large largest"]),
    "memory": Table([], ["memory"]),
    "cheapest": Table(
        ["x", "homberger", "formats/solomon"],
        ["cheap_end x homberger", "cheap_end solomon --scale 0.25", "fleets --time 25"],
    ),
    "rules": Table(
        ["skills", "spd", "lilim", "mixed", "backhaul", "prizes"],
        ["rules skills spd lilim mixed backhaul prizes --time 30"],
    ),
    "vroom": Table(
        [], ["rules vroom --time 10", "vroom_race 1 100 8 1 2 3 4 5 6", "vroom_race 0.2 600 48 1 2"]
    ),
    "trips": Table(["multitrip"], ["trips", "trips --instances C2_2_01R0.5 R2_2_01R0.5"]),
    "profiles": Table([], ["vroom_race 1 100 10 11 12 13 14 15 16 --profiles --least 5"]),
    "tight": Table([], ["tight"]),
    "roads": Table(["osm"], ["roads"]),
    "speed": Table([], ["speed --time 10", "all_rules"]),
    "wide": Table(
        ["cmt", "formats/solomon"],
        ["quality --form wide --time 60 --instances 1 2 3 7 12", "wide equal-steps"],
    ),
    "population": Table(["cmt"], ["wide population"]),
    "gpu-model": Table(["cmt", "large", "formats/solomon"], ["gpu_steps", "gpu_steps --padding"]),
    "beside": Table([], ["beside"]),
    "long-runs": Table([], ["long_runs kills", "long_runs memory", "long_runs processes"]),
    "streets": Table(
        ["mggdb", "nearp"],
        ["streets tables", "streets heuristic --time 10", "streets optima", "streets large"],
    ),
    "weeks": Table(["convrp"], ["week large"]),
    "other-weeks": Table(["convrp"], ["week small --time 5", "week thousand"]),
    "papers": Table(
        ["cmt", "a", "e"], [f"study experiments/studies/{name}.toml" for name in _STUDIES]
    ),
}


def main(words: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("table", choices=TABLES)
    parser.add_argument("--host", default=HOST, help="to fetch from")
    parser.epilog = "Any other flag, such as --time, is passed on to the table's commands."
    given, others = parser.parse_known_args(words)
    try:
        fetch(TABLES[given.table].sets, DATA, given.host)
    except InputError as error:
        raise SystemExit(str(error)) from None
    for command in TABLES[given.table].commands:
        name, *flags = shlex.split(command) + others
        print(f"\n`{shlex.join([name, *flags])}`", flush=True)
        line = [sys.executable, "-m", f"experiments.{name}", *flags]
        if status := subprocess.run(line, cwd=ROOT).returncode:
            raise SystemExit(status)


if __name__ == "__main__":
    main()
