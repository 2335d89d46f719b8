"""The cheapest plan of a front against the best known cost."""

import argparse
from collections.abc import Iterator
from typing import Any

from experiments import common

_LONGEST, _SOLOMON = ("--balance", "longest"), ("--rounding", "dimacs", "--idle", "ignore")
_SETS: dict[str, list[tuple[str, int, tuple[str, ...]]]] = {
    "x": [
        (f"x/X-n{name}.vrp", 60, _LONGEST) for name in ("101-k25", "200-k36", "303-k21", "401-k29")
    ],
    "x1001": [("x/X-n1001-k43.vrp", 120, _LONGEST)],
    "large": [("large/Leuven1.vrp", 300, _LONGEST), ("large/Ghent1.vrp", 600, _LONGEST)],
    "large-range": [("x/X-n1001-k43.vrp", 20, ()), ("large/Ghent1.vrp", 40, ())],
    "solomon": [
        (f"formats/solomon/{name}.txt", 60, _SOLOMON) for name in ("C101", "R101", "RC208")
    ],
}


def rows(name: str, scale: float) -> Iterator[list[Any]]:
    for path, seconds, flags in _SETS[name]:
        file = common.DATA / path
        common.warm_up(file, *flags)
        run = common.solve(
            file,
            *flags,
            "--time",
            seconds * scale,
            "--seed",
            1,
            judged=None if name == "solomon" else [],
        )
        yield [
            file.stem,
            common.gap(run.points[0, 0], common.best_known(file)),
            len(run.points),
            run.seconds,
            round(run.mebibytes),
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="+", choices=_SETS)
    parser.add_argument("--scale", type=float, default=1, help="factor on each instance's time")
    given = parser.parse_args()
    for name in given.sets:
        common.print_mean(
            "Gap",
            common.table(["instance", "gap %", "plans", "seconds", "MiB"], rows(name, given.scale)),
            1,
        )


if __name__ == "__main__":
    main()
