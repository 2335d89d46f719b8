"""The commands, their flags and their exit statuses."""

import argparse
import gc
import os
import signal
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import NoReturn

from jaxvrp import debug_log
from jaxvrp.cli.flags import Parser, add_flags
from jaxvrp.errors import InputError, NoFeasiblePlan, Stopped
from jaxvrp.formats.read_options import ReadOptions
from jaxvrp.formats.tables.writing import printable
from jaxvrp.settings import Objectives, Settings
from jaxvrp.solving.cluster import ClusterOptions
from jaxvrp.version import __version__

# At Python's usual 700, collecting takes a quarter of the time of imports and of tracing.
_OBJECTS_A_COLLECTION = 100_000


def _parser() -> Parser:
    parser = Parser(prog="jaxvrp", description="Every good plan from the cheapest to the fairest.")
    parser.add_argument("--version", action="version", version=f"jaxvrp {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, module: str, job: str) -> Parser:
        sub = commands.add_parser(name, help=job, description=job, allow_abbrev=False)
        sub.set_defaults(module=module)
        return sub

    solve = command("solve", "solve", "Compute a front.")
    solve.add_argument(
        "files",
        nargs="*",
        metavar="FILE",
        help="one instance or several (default: the bundled example)",
    )
    solve.add_argument("--start", metavar="PLAN", help="start from a plan or an earlier front")

    replan = command(
        "replan", "solve", "Plan the day again, and count the stops that change driver."
    )
    replan.add_argument("files", nargs=1, metavar="FILE", help="today's stops, as they are now")
    replan.add_argument("plan_file", metavar="PLAN", help="the plan that the drivers have")
    replan.add_argument("--now", metavar="TIME", help="what PLAN has done or begun by then stays")
    for sub in (solve, replan):
        sub.add_argument(
            "--resume", action="store_true", default=None, help="go on from the checkpoint in --out"
        )

    pick = command("pick", "results", "Choose one plan and write its route sheet.")
    pick.add_argument("folder", metavar="DIR")
    pick.add_argument("--knee", action="store_true", help="the best compromise (default)")
    pick.add_argument(
        "--max-extra-cost", metavar="PERCENT", help="the fairest plan within this extra cost"
    )
    pick.add_argument(
        "--max-balance",
        "--max-spread",
        type=float,
        metavar="X",
        help="the cheapest plan at least this fair",
    )
    pick.add_argument(
        "--max-drivers", type=int, metavar="N", help="most drivers that a customer may see"
    )
    pick.add_argument(
        "--max-third", type=float, metavar="X", help="a bound on the --third objective"
    )
    pick.add_argument(
        "--max-changes", type=int, metavar="N", help="most stops that a replan gives another driver"
    )
    pick.add_argument("--ledger", metavar="FILE.csv", help="record each driver's day there")
    pick.add_argument("--day", metavar="LABEL", help="that day's label; it replaces an equal one")
    pick.add_argument("--plan", type=int, metavar="N", help="the plan with this number, from 1")
    pick.add_argument(
        "--out",
        metavar="FILE",
        help=".csv, .xlsx, .sol, .json, .geojson or .gpx; or a map as .png, .svg or .pdf",
    )

    check = command(
        "check", "results", "Show the cost, workloads and broken constraints of a plan."
    )
    check.add_argument(
        "file", metavar="FILE", help="an instance, or a result folder to compare with"
    )
    check.add_argument("plan_file", metavar="PLAN")
    check.add_argument("--plan", type=int, metavar="N", help="one plan of a front (default: all)")

    compare = command("compare", "results", "Show the quality indicators of fronts side by side.")
    compare.add_argument(
        "fronts", nargs="+", metavar="FRONT", help="a result folder, a front.json or a CSV file"
    )
    compare.add_argument("--reference", metavar="FRONT", help="default: the best of all fronts")
    compare.add_argument(
        "--normalisation",
        default="matl",
        help="whose hypervolume: matl, pasia, galindres or kovacs",
    )
    compare.add_argument("--out", metavar="FILE.csv")

    sweep = command("sweep", "sweep", "Solve many weights or bounds as one batch.")
    sweep.add_argument("files", nargs="+", metavar="FILE")
    sweep.add_argument(
        "--weights",
        nargs="+",
        default=[],
        help="on cost (0.3), pairs (3:7), a series (0:1:101) or a file; "
        "with --third, triples (2:1:1) or simplex:N",
    )
    sweep.add_argument(
        "--epsilons",
        nargs="+",
        default=[],
        help="bounds on balance: numbers, a series or a file; with --third, pairs too",
    )
    sweep.add_argument("--seeds", nargs="+", default=[], help="solve all rows once for each")

    plot = command("plot", "results", "Draw a front, or several in one figure.")
    plot.add_argument("folders", nargs="+", metavar="DIR")
    plot.add_argument("--out", required=True, metavar="FILE", help=".png, .svg or .pdf")

    reduce = command("reduce", "results", "Keep the plans that represent a front best.")
    reduce.add_argument("folder", metavar="DIR")
    reduce.add_argument("--plans", type=int, required=True, metavar="K")
    reduce.add_argument("--out", required=True, metavar="DIR")

    view = command("view", "view", "Serve a report on this machine alone, so that its map loads.")
    view.add_argument("folder", metavar="DIR")
    view.add_argument("--port", type=int, default=0, metavar="N", help="default: a free one")
    view.add_argument("--no-browser", action="store_true", help="only print the address")

    command("devices", "devices", "Show what JAX sees, and test the kernels on it.")
    for sub in (solve, replan, sweep):
        sub.add_argument(
            "--out",
            metavar="DIR",
            help="where results go (default: NAME-front; for several files, fronts/NAME)",
        )
        sub.add_argument("--quiet", action="store_true", default=None, help="show no progress")
    for sub in (solve, replan, sweep, check):
        sub.add_argument(
            "--config", metavar="FILE.toml", help="options and method parameters; flags win"
        )
        add_flags(sub, "objectives and search", Objectives if sub is check else Settings)
        add_flags(sub, "input", ReadOptions)
    for sub in (solve, replan):
        add_flags(sub, "several machines", ClusterOptions)
    return parser


def main(words: Sequence[str] | None = None, started: float | None = None) -> int:
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        arguments = argparse.Namespace(started=started or time.monotonic())
        _parser().parse_args(words, arguments)
        module = import_module(f"jaxvrp.cli.{arguments.module}")
        return getattr(module, arguments.command)(arguments)
    except (InputError, NoFeasiblePlan) as error:
        print(printable(str(error)), file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except MemoryError:
        print(
            "The machine ran out of memory; close other programs, or split the instance.",
            file=sys.stderr,
        )
        return 2
    except (KeyboardInterrupt, Stopped):
        print("Interrupted before there was a result.", file=sys.stderr)
        return 130
    except BrokenPipeError:
        return 0
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


def _process_age() -> float:
    """`--time` includes the interpreter's start and the imports."""
    with suppress(OSError, ValueError, AttributeError):
        ticks = int(Path("/proc/self/stat").read_text().rpartition(")")[2].split()[19])
        born = ticks / os.sysconf("SC_CLK_TCK")
        if 0 <= (age := time.clock_gettime(time.CLOCK_BOOTTIME) - born) < 10:
            return age
    return time.process_time()


def run() -> NoReturn:
    gc.set_threshold(_OBJECTS_A_COLLECTION)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    if os.environ.get("JAXVRP_DEBUG"):
        debug_log.show_on_stderr()
    status = main(started=time.monotonic() - _process_age())
    with suppress(OSError):
        sys.stdout.flush()
    # All files are closed. An orderly exit would wait for a compilation or a lost process.
    os._exit(status)
