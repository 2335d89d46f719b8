"""The wide form on CPU cores: against the linked form, in a GPU's shape, and the host's part."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from experiments import common
from instances.generate import vrplib

_GPU_SHAPE = ("--form", "wide", "--chains", 1024, "--devices", 2)


def _scored(number: int, *flags: Any) -> tuple[float, float]:
    """Millions of steps, and the hypervolume."""
    file, reference = f"cmt/CMT{number}.vrp", f"cmt/CMT{number}-range.csv"
    run = common.solve(
        common.DATA / file, "--rounding", "none", *flags, judged=["--exact-distances"], warm=False
    )
    share = common.hypervolume(run.points, common.REFERENCE / reference)
    return run.info["effort"]["steps"] / 1e6, share


def equal_steps(seed: int) -> None:
    """Under --tours 2opt. A linked round has 8,000 steps a core, and a wide one 8,192."""

    def row(number: int) -> list[Any]:
        flags = ("--iterations", 120, "--devices", 2, "--seed", seed)
        linked, wide = (_scored(number, *flags, "--form", form) for form in ("linked", "wide"))
        return [f"CMT{number}", *linked, *wide, wide[1] - linked[1]]

    header = ["instance", "linked: million steps", "%", "wide: million steps", "%", "difference"]
    common.print_mean("Difference", common.table(header, map(row, (1, 2, 3, 7, 12))), 5)


def population(seed: int) -> None:
    def rows(independent: Path) -> Iterator[list[Any]]:
        for number, rounds in [(3, 38), (5, 8), (5, 24), (5, 56)]:
            flags = (*_GPU_SHAPE, "--tours", "any", "--iterations", rounds, "--seed", seed)
            alone = _scored(number, *flags, "--config", independent)[1]
            yield [f"CMT{number}", *_scored(number, *flags), alone]

    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder) / "independent.toml"
        config.write_text("[auto]\nteam = 1\nmating = 0\n")
        common.table(["instance", "million steps", "teams %", "independent %"], rows(config))


def host(seed: int) -> None:
    """With a budget in rounds nothing overlaps, so this is all of the host's work."""
    with tempfile.TemporaryDirectory() as folder:
        file, rounds = Path(folder) / "200.vrp", 8
        file.write_text(vrplib(200, seed, route_stops=12))
        flags = ("--form", "wide", "--chains", 4096, "--devices", 1, "--iterations", rounds)
        effort = common.solve(file, *flags, warm=False).info["effort"]
    each = 1000 * (effort["round_seconds"] - effort["device_seconds"]) / rounds
    print(f"The host needs {each:.1f} ms a round, with 4,096 chains and 200 stops.")


def main() -> None:
    parts = {"equal-steps": equal_steps, "population": population, "host": host}
    parser = common.parser(__doc__, 0)
    parser.add_argument("part", choices=parts)
    given = parser.parse_args()
    parts[given.part](given.seed)


if __name__ == "__main__":
    main()
