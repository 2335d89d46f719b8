"""Several days: the known optima, the exact fronts, and the trade-offs beside the paper's."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

import jaxvrp
from experiments import common
from jaxvrp.analysis.consistency import (
    LEVELS,
    cost_of_consistency,
    cost_of_one_driver,
    quantile_epsilon,
)

_PAPER = (0.10, 0.49, 1.58, 3.84, 17.07)


def small(given: Any) -> None:
    def rows() -> Iterator[list[Any]]:
        for name, known in json.loads((common.REFERENCE / "convrp-small.json").read_text()).items():
            points = common.solve(
                common.DATA / f"convrp/{name}.vrp", "--time", given.time or 20, judged=[]
            ).points
            single = points[points[:, 1] == 1, 0].min(initial=np.inf)
            yield [
                name,
                len(points),
                points[0, 0] - known["any_drivers"],
                single - known["one_driver"],
            ]

    common.table(["instance", "plans", "above the optimum", "above the one-driver optimum"], rows())


def exact(given: Any) -> None:
    """Generated weeks of six customers and three days, which the exact method can finish."""

    def rows() -> Iterator[list[Any]]:
        for seed in range(4):
            rng = np.random.default_rng(seed)
            columns = {
                "id": range(7),
                "x": rng.uniform(0, 10, 7),
                "y": rng.uniform(0, 10, 7),
                "service": [1] * 7,
            }
            columns |= {
                f"day {day}": rng.integers(1, 4, 7) * (rng.random(7) < 0.7) for day in (1, 2, 3)
            }
            instance = jaxvrp.read(
                columns, capacity=10, shift=50, halves="alternate" if seed % 2 else "file"
            )
            proven = jaxvrp.solve(instance, method="exact", vehicles=2, time=40)
            found = jaxvrp.solve(instance, vehicles=2, time=given.time or 5)
            yield [
                seed,
                proven.info["proven"],
                len(proven),
                len(found),
                common.hypervolume(found, proven),
            ]

    common.table(["seed", "proven", "exact plans", "heuristic plans", "hypervolume %"], rows())


def large(given: Any) -> None:
    from experiments.pyvrp_model import least_cost, problem_data

    rows = []
    for name in given.instances:
        [file] = common.DATA.glob(f"convrp/{name}.*")
        common.warm_up(file)
        run, instance = (
            common.solve(file, "--time", given.time or 300, judged=[]),
            jaxvrp.read(file),
        )
        alone = sum(least_cost(problem_data(instance, day), 8) for day in range(instance.days))
        print(
            f"{name}: {len(run.points)} plans, {(run.points[:, 1] == 1).sum()} with one driver, "
            f"{run.mebibytes:.0f} MiB, "
            f"cheapest {common.gap(run.points[0, 0], alone):.2f}% above PyVRP's days, "
            f"median ε from two drivers to one {quantile_epsilon(run.points, 1, 0.5)}"
        )
        rows.append(
            [
                name,
                *cost_of_consistency(run.points).values(),
                *(cost_of_one_driver(run.points) or (None, None)),
            ]
        )
    header = [
        "% more travel for",
        *(f"{level}% less spread" for level in LEVELS),
        "one driver",
        "which narrows the spread by %",
    ]
    common.table(header, [*rows, ["Kovacs et al.", *_PAPER, "2.08 to 4.61", "35 to 54"]])
    print("\nThe paper's instances have AM/PM windows, which the public files lack.")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (small, exact, large)}
    parser = common.parser(__doc__, 0)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--instances", nargs="+", default=["Christofides_5_5_0.7"])
    arguments = parser.parse_args()
    parts[arguments.part](arguments)
