"""Multi-trip files with release times: the cheapest plan against the optimum, and against PyVRP."""

import tempfile
from collections.abc import Iterator
from typing import Any

from experiments import common

NAMES = ("C201R0.5", "R201R0.5", "R205R0.25", "RC201R0.5", "C2_2_01R0.5", "R2_2_01R0.5")
FLAGS = ("--balance", "longest", "--idle", "ignore", "--rounding", "dimacs")
_SCALE = 10  # of the costs in the .sol files and in PyVRP


def rows(names: list[str], seconds: float, seed: int, with_peer: bool) -> Iterator[list[Any]]:
    for name in names:
        file = common.DATA / "multitrip" / f"{name}.vrp"
        best, peer = common.best_known(file) / _SCALE, []
        with tempfile.TemporaryDirectory() as out:
            solved = common.solve(file, *FLAGS, "--time", seconds, "--seed", seed, out=out)
            common.run("score_rules", file, f"{out}/front.json", "--dimacs")
        if with_peer:
            import pyvrp

            data, stop = pyvrp.read(file, "dimacs"), pyvrp.stop.MaxRuntime(seconds)
            cost = pyvrp.solve(data, stop, seed=seed, collect_stats=False).cost() / _SCALE
            peer = [common.gap(cost, best)]
        yield [name, len(solved.points), common.gap(solved.points[0, 0], best), *peer]


def main() -> None:
    parser = common.parser(__doc__, 30)
    parser.add_argument("--instances", nargs="+", choices=NAMES, default=NAMES[:4])
    parser.add_argument("--alone", action="store_true", help="without PyVRP")
    given = parser.parse_args()
    header = ["Instance", "Plans", "Gap %", *([] if given.alone else ["PyVRP's gap %"])]
    found = common.table(header, rows(given.instances, given.time, given.seed, not given.alone))
    for column in range(2, len(header)):
        common.print_mean(header[column], found, column)


if __name__ == "__main__":
    main()
