"""VROOM's input as an instance. Times stay in seconds, and what does not fit is left out."""

import json
from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

from jaxvrp.errors import InputError
from jaxvrp.formats.by_road import ByRoad
from jaxvrp.formats.limits import MOST_KINDS, MOST_SKILLS, few_windows
from jaxvrp.formats.read_options import ReadOptions
from jaxvrp.formats.remarks import Remarks
from jaxvrp.formats.tables.names import check_lengths
from jaxvrp.formats.vroom.locations import Locations, Tables
from jaxvrp.formats.vroom.records import Record, check_distinct
from jaxvrp.formats.vroom.vehicles import breaks_in_order, read_fleet, with_travel
from jaxvrp.model.fleet import Fleet
from jaxvrp.model.instance import Instance, check_fleet_size, check_size
from jaxvrp.model.rules.vroom_rounding import Rounding
from jaxvrp.model.tasks import Tasks, padded_windows
from jaxvrp.options import spelled

_STEP_KEYS = (
    "id description location location_index setup service time_windows setup_per_type "
    "service_per_type"
)
_OWN_OPTIONS = (
    "speed",
    "traffic",
    "backhauls",
    "sheet",
    "halves",
    "osrm",
    "osm",
    "profile",
    "osrm_timeout",
    "keeps_done",
)
_MOST_PRIORITY = 100


class Step(NamedTuple):
    """A job, or one end of a shipment."""

    type: str
    record: Record
    order: Record  # what holds its skills and its priority
    demand: list[float]
    pickup: list[float]
    source: str

    @property
    def name(self) -> str:
        return task_name(self.type, self.record.whole("id"))


def task_name(type: str, number: Any) -> str:
    return str(number) if type == "job" else f"{type}-{number}"


def is_vroom(source: Any) -> bool:
    return (
        isinstance(source, dict)
        and "vehicles" in source
        and bool(source.keys() & {"jobs", "shipments"})
    )


def read_vroom(
    document: Any, source: str, options: ReadOptions, remarks: Remarks, roads: ByRoad
) -> Instance:
    for declared in fields(options):
        given = getattr(options, declared.name) != getattr(ReadOptions(), declared.name)
        if given is not False and declared.name not in _OWN_OPTIONS:
            flag = spelled(declared.name.partition("_by")[0])
            raise InputError(f"--{flag} does not apply to VROOM's input; say it in {source}.")
    problem = Record(document, source, remarks)
    vehicles, steps = problem.parts("vehicles", "vehicle"), _steps(problem)
    if not (vehicles and steps):
        raise InputError(
            f"{source} is JSON, but lacks VROOM's vehicles, or its jobs or shipments; add them."
        )
    problem.knows("vehicles jobs shipments matrices matrix options")
    check_size(len(steps), source)
    check_fleet_size(len(vehicles), len(steps), source)
    check_distinct(vehicles)
    kinds = _kinds(steps, vehicles)
    locations = Locations(problem, vehicles, roads)
    places = np.array([locations.place(step.record, "location") for step in steps])
    fleet = read_fleet(vehicles, locations, kinds)
    tasks, fleet = _with_stays(_tasks(steps, places, kinds, fleet), fleet, steps, vehicles)
    if options.traffic != 1 or any(vehicle.number("speed_factor", 1) != 1 for vehicle in vehicles):
        roads.forget_earlier()
    tables, used = locations.tables(options), np.concatenate([places, fleet.start, fleet.end])
    tables = [each.in_traffic(options.traffic) for each in tables]
    rounding, points = _rounding(tables, steps, vehicles), locations.points(used[used >= 0])
    fleet, travel = with_travel(fleet, vehicles, tables, locations.profile_of, points, rounding)
    echo = _echo(steps, vehicles) | {"kinds": kinds, "rounding": rounding}
    echo["geometry"] = _wants_geometry(problem.part("options"), roads)
    instance = Instance(
        name=source,
        place_ids=np.array([f"location {at}" for at in range(travel.places)]),
        travel=travel,
        tasks=tasks,
        fleet=fleet,
        vehicles=len(fleet),
        load_names=tuple(f"amount {k + 1}" for k in range(kinds)) if kinds > 1 else (),
        allow_unserved=True,
        vroom=json.dumps(echo, default=str),
    ).with_open_starts()
    if instance.service_priorities.sum() >= 2**31:
        raise InputError(
            f"{source} has too many jobs for priorities in such fine steps; round them to tens."
        )
    return _with_skills(instance, [step.order for step in steps], vehicles)


def _rounding(tables: list[Tables], steps: list[Step], vehicles: list[Record]) -> Rounding:
    if not all(each.whole for each in tables):
        return "nearest"
    windows = [step.record.windows("time_windows") for step in steps]
    windows += [vehicle.windows("time_window") for vehicle in vehicles]
    timed = any(spans not in ([], [[0, np.inf]]) for spans in windows)
    return "timetable" if timed or any(vehicle.get("breaks") for vehicle in vehicles) else "down"


def _wants_geometry(options: Record, roads: ByRoad) -> bool:
    """`options` holds VROOM's flags. Those for its threads, level and time bind nothing here."""
    if options.knows("g c t x l").get("c"):
        options.remarks.warn(
            f"{options.where} has c, but solve plans anew; jaxvrp check, with this file as the "
            "plan too, judges the vehicles' steps"
        )
    if options.get("g") and not roads.used:
        options.remarks.warn(
            f"{options.where} has g, but a solution has a geometry only with --osrm or --osm, in "
            "place of matrices"
        )
    return bool(options.get("g")) and roads.used


def _steps(problem: Record) -> list[Step]:
    steps = []
    for job in problem.parts("jobs", "job"):
        job.knows(f"{_STEP_KEYS} delivery pickup amount skills priority")
        older = "amount" in job and "delivery" not in job and "pickup" not in job
        if not older and job.numbers("amount") not in ([], job.numbers("delivery")):
            source = job.where.partition(": ")[0]
            job.remarks.warn(
                f"{source}: as in VROOM, a job's delivery or pickup replaces its amount"
            )
        delivery = job.numbers("amount" if older else "delivery")
        steps.append(Step("job", job, job, delivery, job.numbers("pickup"), ""))
    for shipment in problem.parts("shipments", "shipment"):
        for end in ("pickup", "delivery"):
            if end not in shipment.knows("pickup delivery amount skills priority"):
                raise shipment.wrong(end, "both ends of the shipment")
        first, last = (shipment.part(e).knows(_STEP_KEYS) for e in ("pickup", "delivery"))
        steps.append(collected := Step("pickup", first, shipment, [], [], ""))
        steps.append(
            Step("delivery", last, shipment, shipment.numbers("amount"), [], collected.name)
        )
    for kind in ("job", "pickup", "delivery"):
        check_distinct([step.record for step in steps if step.type == kind])
    return steps


def _kinds(steps: list[Step], vehicles: list[Record]) -> int:
    kinds = max(len(vehicle.numbers("capacity")) for vehicle in vehicles)
    if kinds > MOST_KINDS:
        raise vehicles[0].unsupported(f"{kinds} kinds of load", f" past {MOST_KINDS}")
    for step in steps:
        for amounts in (step.demand, step.pickup):
            if amounts and len(amounts) != kinds:
                raise InputError(
                    f"{step.order.where} has {len(amounts)} kinds of load, and the vehicles have a "
                    f"capacity for {kinds}; make them agree."
                )
    return kinds


def _tasks(steps: list[Step], places: ndarray, kinds: int, fleet: Fleet) -> Tasks:
    none = [0.0] * max(kinds, 1)
    for step in steps:
        if "priority" in step.order and step.order.whole("priority") > _MOST_PRIORITY:
            raise step.order.wrong("priority", f"0 to {_MOST_PRIORITY}")
    demands = np.array([step.demand or none for step in steps], float)
    pickups = np.array([step.pickup or none for step in steps], float)
    labels = [step.record.text("description") for step in steps]
    check_lengths(labels, len(labels), steps[0].record.where)
    tasks = Tasks.of(
        [step.name for step in steps],
        places,
        demand=demands[:, 0],
        labels=labels,
    )
    sources = [step.source for step in steps]
    priorities = [step.order.number("priority", 0) for step in steps]
    tasks = tasks.including(
        demands=demands[:, 1:] if kinds > 1 else None,
        pickups=pickups if pickups.any() else None,
        source_id=np.array(sources) if any(sources) else None,
        priority=np.array(priorities) if any(priorities) else None,
    )
    windows = [
        few_windows(
            step.record.windows("time_windows"), fleet.opens, fleet.closes, step.record.where
        )
        for step in steps
    ]
    return tasks.with_windows(padded_windows(windows))


def _with_stays(
    tasks: Tasks, fleet: Fleet, steps: list[Step], vehicles: list[Record]
) -> tuple[Tasks, Fleet]:
    """Each step's service and setup for each type of vehicle. Types with equal times are one."""
    types, of_vehicles = np.unique([each.text("type") for each in vehicles], return_inverse=True)

    def times(step: Step, key: str) -> list[float]:
        usual, own = step.record.number(key, 0), step.record.part(f"{key}_per_type")
        return [own.number(name, usual) for name in types.tolist()]

    table = np.array([[times(step, key) for step in steps] for key in ("service", "setup")])
    (services, setups), columns = np.unique(table, axis=2, return_inverse=True)
    if services.shape[1] > 1:
        fleet = fleet.including(vehicle_type=columns.ravel()[of_vehicles])
    return tasks.with_stays(services, setups), fleet


def _with_skills(instance: Instance, orders: list[Record], vehicles: list[Record]) -> Instance:
    skills = sorted({skill for order in orders for skill in order.numbers("skills")})
    if len(skills) > MOST_SKILLS:
        raise InputError(f"{instance.name} names {len(skills):,} skills; keep {MOST_SKILLS:,}.")
    needs, offers = (
        np.array([np.isin(skills, record.numbers("skills")) for record in records])
        for records in (orders, vehicles)
    )
    return instance.needing([f"the skill {skill}" for skill in skills], needs, offers)


def _echo(steps: list[Step], vehicles: list[Record]) -> dict[str, Any]:
    """What a solution repeats of the input."""

    def repeated(record: Record, key: str) -> Any:
        if key in ("location", "start", "end"):
            return record.point(key)
        return record.text(key) if key == "description" else record.get(key)

    def kept(record: Record, *keys: str) -> dict[str, Any]:
        return {key: repeated(record, key) for key in keys if record.get(key) not in (None, "")}

    named = ("id", "description")
    tasks = [{"type": s.type} | kept(s.record, *named, "location", "location_index") for s in steps]
    fleet = [
        kept(vehicle, *named, "start", "start_index", "end", "end_index")
        | {"breaks": [kept(each, *named) for each in breaks_in_order(vehicle)]}
        for vehicle in vehicles
    ]
    return {"tasks": tasks, "vehicles": fleet}
