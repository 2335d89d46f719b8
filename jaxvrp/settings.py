"""What to balance, how to search and for how long."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from jaxvrp import parameters
from jaxvrp.engine import runtime
from jaxvrp.engine.clock import Clock
from jaxvrp.engine.forks import check_xla_usable
from jaxvrp.errors import InputError
from jaxvrp.formats.results.ledger import with_ledger
from jaxvrp.formats.sheets.absent import without_absent
from jaxvrp.model.diagnosis import diagnose
from jaxvrp.model.goal import TIMED_WORKLOADS, WORKLOADS, Goal, ThirdObjective
from jaxvrp.model.instance import Instance, check_fleet_size
from jaxvrp.model.own_measure import OwnFunction
from jaxvrp.model.support import EXACT_DAY, OPTIMAL_TOURS, PAPERS_METHODS, check_week
from jaxvrp.options import POSITIVE, Options, option
from jaxvrp_kernels.balance.measures import MEASURES, VEHICLES, Measure

METHODS = ("auto", "hrs", "ecm", "moead", "pls", "nsga2", "mdlns", "exact")
FORMS = ("auto", "linked", "wide")
_SECONDS_AFTER_COMPILING = 25
_WEEK_METHODS = ("auto", "mdlns", "exact")
_THIRD_METHODS = ("auto", "moead", "nsga2")


def _is_tile_template(url: str) -> bool:
    fields = set(re.findall(r"\{(.*?)\}", url.replace("{-y}", "{y}")))
    return bool(re.fullmatch(r"https?://[\w.:{}-]+/\S*", url)) and fields - {"s", "r"} == set("xyz")


def _measure(balance: str | OwnFunction, vehicles: int | None) -> Measure:
    if isinstance(balance, str):
        return MEASURES[balance]
    check_xla_usable()
    runtime.start()  # or trying the function would, with JAX's own settings
    return balance.measure(vehicles)


def _check_worked(goal: Goal) -> None:
    dimensions = {"distance": "length", "load": "load", **dict.fromkeys(TIMED_WORKLOADS, "time")}
    given = goal.instance.worked_dimension
    if given and given != dimensions.get(goal.work) and goal.carried.any() and not goal.arrivals:
        name = str(goal.instance.vehicle_names[goal.carried.argmax()])
        raise InputError(
            f"The fleet's worked, as in the row of {name!r}, is a {given}, and the plan balances "
            f"{goal.work}; give the --workload that it counts."
        )


@dataclass(frozen=True)
class Objectives(Options):
    """What is balanced, how that is measured, and the limits on a plan."""

    balance: str | OwnFunction | None = option(
        None, "how inequality is measured (default: range)", tuple(MEASURES), function=OwnFunction
    )
    third: str | None = option(
        None, "a third objective: vehicles, or MEASURE:WORKLOAD as in range:load"
    )
    week_balance: str | None = option(
        None, "in a week, balance the drivers' totals in place of arrival times", tuple(MEASURES)
    )
    workload: str = option("distance", "what is balanced", WORKLOADS)
    target: float | None = option(None, "the workload that --balance target aims for")
    vehicles: int | None = option(
        None, "fleet size (default: the file's, else unlimited)", least=1, most=30_000
    )
    idle: str | None = option(
        None, "what an unused vehicle counts as", ("zero", "ignore", "forbid")
    )
    tours: str = option("2opt", "the rule against detours", ("2opt", "any", "optimal"))
    relative: bool = option(False, "balance shares of each vehicle's shift or capacity")
    service_cost: bool = option(False, "count service cost into a street route's workload")
    allow_unserved: bool = option(False, "serve as many stops as fit, and list the rest")
    absent: str | None = option(None, "drivers who do no more work today, as in Ann,Ben")
    ledger: str | None = option(None, "a CSV file of earlier days, which count toward the balance")
    day: str | None = option(None, "today's label in --ledger, which then does not count twice")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.third is not None:
            ThirdObjective.named(self.third)  # a batch would refuse it once for each instance
        if self.day is not None and not self.ledger:
            raise InputError("--day names a day of a ledger; add --ledger.")

    def updated(self, changes: Mapping[str, Any]) -> Self:
        if isinstance(absent := changes.get("absent"), list | tuple):
            changes = {**changes, "absent": "\n".join(map(str, absent)) or None}
        return super().updated(changes)

    def goal(self, instance: Instance) -> Goal:
        """The goal for `instance`, or an error that says why these options do not fit it."""
        if self.absent is not None:
            return replace(self, absent=None).goal(without_absent(instance, self.absent))
        goal = self._goal(instance)
        _check_worked(goal)
        return with_ledger(goal, Path(self.ledger), self.day) if self.ledger else goal

    def _goal(self, instance: Instance) -> Goal:
        vehicles = self.vehicles or instance.vehicles
        week, listed = instance.days > 1, len(instance.fleet)
        arrivals = week and not self.week_balance
        balance = (self.week_balance if week else self.balance) or "range"
        idle = self.idle or ("zero" if vehicles and not arrivals else "ignore")
        vehicles = vehicles or (listed if listed > 1 else None)  # several depots' spare vehicles
        if listed > 1 and vehicles != listed:
            raise InputError(
                f"--vehicles is {vehicles}, but the fleet lists {listed}; leave the option out."
            )
        if self.week_balance and not week:
            raise InputError(
                f"--week-balance is for several days, and {instance.name} has one; use --balance."
            )
        if arrivals and (self.workload, idle, self.relative) != ("distance", "ignore", False):
            raise InputError(
                "A week trades cost against drivers and arrival spread; leave out --workload, "
                "--idle and --relative, or balance the drivers' totals with --week-balance."
            )
        if week and (self.third or isinstance(self.balance, OwnFunction)):
            what = "--third" if self.third else "A balance function"
            raise InputError(
                f"{what} is for one day, and {instance.name} has several; leave it out."
            )
        if week and self.balance:
            cure = (
                "--week-balance sets its measure"
                if self.week_balance
                else (f"to balance the drivers' totals, give --week-balance {self.balance}")
            )
            text = f"--balance has no effect on a week; {cure}"
            instance = replace(instance, warnings=(*instance.warnings, text))
        if arrivals and instance.fleet.limits.worked is not None:
            text = "The fleet's worked has no effect on a week without --week-balance"
            instance = replace(instance, warnings=(*instance.warnings, text))
        if idle != "ignore" and not vehicles:
            raise InputError(f"--idle {idle} needs a fleet size; add --vehicles.")
        measure = _measure(balance, vehicles)
        third = self._third(measure, idle) if self.third is not None else None
        if instance.is_replan:
            if third:
                raise InputError("A replan's third objective is its changes; leave --third out.")
            third = ThirdObjective.changes(instance)
        if self.target is not None and not (
            measure.uses_target or third and third.measure.uses_target
        ):
            flag = "--week-balance" if week else "--balance"
            raise InputError(f"--target belongs to one measure; add {flag} target.")
        if self.service_cost and (
            not instance.links or self.workload not in ("distance", "duration")
        ):
            raise InputError("--service-cost applies to the length of street routes; leave it out.")
        check_week(instance := self._serving(instance))
        goal = Goal(
            instance=instance,
            measure=measure,
            workload=self.workload,
            vehicles=vehicles,
            idle=idle,
            tours="any" if arrivals else self.tours,
            target=self.target if measure.uses_target else None,
            relative=self.relative,
            service_cost=self.service_cost,
            week_balance=bool(self.week_balance),
            third=third,
        )
        if goal.needs_times and instance.travel.speed is None and instance.travel.durations is None:
            raise InputError(
                f"Travel times are unknown for {instance.name}; add --speed or --durations."
            )
        if self.tours == "optimal" and (
            feature := "weeks" if week else OPTIMAL_TOURS.obstacle(instance)
        ):
            raise InputError(f"--tours optimal cannot handle {feature}; use --tours 2opt.")
        if goal.counted > len(instance.tasks) + 1:
            check_fleet_size(goal.counted, len(instance.tasks), instance.name, ", or --idle ignore")
        for each in (goal, goal.on_third) if third else (goal,):
            if not (np.isfinite(each.allowance) & (each.allowance > 0)).all():
                what = "capacity" if each.workload == "load" else "shift"
                raise InputError(
                    f"--relative needs a {what} for every vehicle; give each one in --fleet."
                )
        return goal

    def _third(self, balance: Measure, idle: str) -> ThirdObjective:
        third = ThirdObjective.named(self.third or "", self.target)
        if (third.measure, third.workload) == (balance, self.workload):
            raise InputError(f"--third {third.name} is the balance already; choose another.")
        if third.measure == VEHICLES and idle == "forbid":
            raise InputError("--idle forbid fixes the number of vehicles; leave it or --third out.")
        if third.measure.uses_target and (balance.uses_target or self.target is None):
            raise InputError(
                f"--third {third.name} needs --target for itself; give it, and another --balance."
            )
        return third

    def _serving(self, instance: Instance) -> Instance:
        if not self.allow_unserved or instance.allow_unserved:
            return instance
        if instance.days > 1:
            raise InputError(
                f"--allow-unserved is for one day, and {instance.name} has several; leave it out."
            )
        if instance.tasks.has_prizes:
            instance = instance.noting("Stops with a prize come second, and are served if they fit")
        return replace(instance, allow_unserved=True)


@dataclass(frozen=True)
class Settings(Objectives):
    """The objectives, with the method that searches and its budget."""

    method: str = option("auto", "how to search", METHODS)
    time: float | None = option(
        None, "seconds for the whole command (default: 30; exact: 600)", least=POSITIVE
    )
    iterations: int | None = option(
        None, "a budget in rounds, which makes a run repeatable", least=1
    )
    seed: int = option(0, "seed of the random numbers", most=2**63)
    devices: int | None = option(
        None, "GPUs or CPU cores to use (default: all)", least=1, most=1024
    )
    chains: int | None = option(None, "chains in one call of a device", least=1, most=2**20)
    max_plans: int | None = option(None, "most plans on the front (default: by size)", least=2)
    form: str = option(
        "auto", "the form of the search step; auto is linked on cores, wide on GPUs", FORMS
    )
    tiles: str | None = option(
        None, "the report's map, as https://host/{z}/{x}/{y}.png (default: OpenStreetMap)"
    )
    auto: parameters.AutoParameters = field(default_factory=parameters.AutoParameters)
    hrs: parameters.HrsParameters = field(default_factory=parameters.HrsParameters)
    ecm: parameters.EcmParameters = field(default_factory=parameters.EcmParameters)
    moead: parameters.MoeadParameters = field(default_factory=parameters.MoeadParameters)
    pls: parameters.PlsParameters = field(default_factory=parameters.PlsParameters)
    nsga2: parameters.Nsga2Parameters = field(default_factory=parameters.Nsga2Parameters)
    mdlns: parameters.MdlnsParameters = field(default_factory=parameters.MdlnsParameters)
    exact: parameters.ExactParameters = field(default_factory=parameters.ExactParameters)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.tiles is not None and not _is_tile_template(self.tiles):
            raise InputError(
                "--tiles is no address such as https://host/{z}/{x}/{y}.png; correct it, and leave "
                "out any password, since the report holds it."
            )

    @property
    def for_report(self) -> dict[str, str]:
        return {"tiles": self.tiles} if self.tiles else {}

    @property
    def region(self) -> int:
        """The least tasks of a region, or 0 if the method searches whole plans."""
        return self.auto.region if self.method == "auto" else 0

    @property
    def seconds(self) -> float:
        if self.time is None and self.iterations is not None:
            return np.inf
        return self.time or (600 if self.method == "exact" else 30)

    def clock(self, started: float | None = None) -> Clock:
        """Compiling the wide form would leave nothing of a budget that the user did not set."""
        least = _SECONDS_AFTER_COMPILING if self.form == "wide" and self.time is None else 0
        return Clock(self.seconds, started, least, by_rounds=self.iterations is not None)

    def solvable_goal(self, instance: Instance) -> Goal:
        goal = self.goal(instance)
        if goal.week and self.method not in _WEEK_METHODS:
            raise InputError(f"--method {self.method} cannot plan several days; use auto or mdlns.")
        if self.method == "mdlns" and not goal.week:
            raise InputError("--method mdlns is for several days; use auto for one day.")
        if goal.third and self.method not in _THIRD_METHODS:
            what = "replan" if instance.is_replan else "take --third"
            raise InputError(f"--method {self.method} cannot {what}; use auto, moead or nsga2.")
        if feature := self._unsupported_feature(goal):
            raise InputError(f"--method {self.method} cannot handle {feature}; use --method auto.")
        diagnose(goal)
        return goal

    def _unsupported_feature(self, goal: Goal) -> str:
        """The exact method checks a week itself, since its model there has windows."""
        if self.method == "auto" or (self.method == "exact" and goal.week):
            return ""
        return (EXACT_DAY if self.method == "exact" else PAPERS_METHODS).obstacle(goal.instance)
