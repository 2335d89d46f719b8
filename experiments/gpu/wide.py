"""The wide form on CPU cores: against the linked form, and in a GPU's shape."""

from itertools import chain, starmap
from pathlib import Path
from typing import Any

import jaxvrp
from experiments import common
from jaxvrp.solving.run import Progress

_GPU_SHAPE = {"form": "wide", "chains": 1024, "devices": 2, "tours": "any"}
_INDEPENDENT = {"team": 1, "mating": 0}


def _steps_and_share(file: Path, reference: Any, *flags: Any) -> tuple[float, float]:
    """Millions of steps, and the hypervolume."""
    checked = ["--exact-distances"] if file.suffix == ".vrp" else None  # score reads only these
    run = common.solve(file, "--rounding", "none", *flags, checked=checked, warm=False)
    return run.info["effort"]["steps"] / 1e6, common.hypervolume(run.points, reference)


def equal_steps(seed: int) -> None:
    """Under --tours 2opt. A linked round has 8,000 steps a core, and a wide one 8,192."""

    def row(file: Path) -> list[Any]:
        reference: Any = common.REFERENCE / f"cmt/{file.stem}-range.csv"
        if not reference.exists():  # eighteen times the steps stand in
            longer = ("--rounding", "none", "--form", "linked", "--iterations", 1016, "--seed", 0)
            reference = common.solve(file, *longer, "--devices", 2, warm=False).points
        flags = ("--iterations", 56, "--devices", 2, "--seed", seed)
        linked, wide = (
            _steps_and_share(file, reference, *flags, "--form", form) for form in ("linked", "wide")
        )
        return [file.stem, *linked, *wide, wide[1] - linked[1]]

    header = ["instance", "linked: million steps", "%", "wide: million steps", "%", "difference"]
    cmt = [common.DATA / f"cmt/CMT{number}.vrp" for number in (1, 2, 3, 7, 12)]
    solomon = [common.DATA / f"formats/solomon/{name}.txt" for name in ("C101", "R101", "RC208")]
    for files in (cmt, solomon):
        common.print_mean("Difference", common.table(header, map(row, files)), 5)


def population(seed: int) -> None:
    """Rounds 8, 24 and 56 end a cooling schedule, and 38 is the last within 10 million steps."""

    def rows(number: int, marks: list[int], chains: str = "islands") -> list[list[Any]]:
        found, reference = [], common.REFERENCE / f"cmt/CMT{number}-range.csv"

        def note(progress: Progress) -> None:
            if progress.round in marks:
                steps = progress.front().info["effort"]["steps"] / 1e6
                share = common.hypervolume(progress.points, reference)
                found.append([f"CMT{number}", chains, steps, share])

        instance = jaxvrp.read(common.DATA / f"cmt/CMT{number}.vrp", rounding="none")
        options: dict[str, Any] = _GPU_SHAPE | {"auto": {} if chains == "islands" else _INDEPENDENT}
        jaxvrp.solve(instance, iterations=marks[-1], seed=seed, callback=note, **options)
        return found

    runs = [(3, [8, 24, 38]), (5, [8, 24, 56]), (5, [8, 24, 56], "independent")]
    header = ["instance", "chains", "million steps", "hypervolume %"]
    common.table(header, chain.from_iterable(starmap(rows, runs)))


def main() -> None:
    parts = {"equal-steps": equal_steps, "population": population}
    parser = common.parser(__doc__, 0)
    parser.add_argument("part", choices=parts)
    given = parser.parse_args()
    parts[given.part](given.seed)


if __name__ == "__main__":
    main()
