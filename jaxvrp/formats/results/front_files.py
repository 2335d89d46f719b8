"""front.json and front.csv."""

import json
from contextlib import suppress
from dataclasses import fields, replace
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
from numpy import ndarray

from jaxvrp.arguments import path_of
from jaxvrp.errors import InputError
from jaxvrp.formats.json_files import read_json
from jaxvrp.formats.results.paths_file import PATHS_FILE, read_paths
from jaxvrp.formats.results.stored import check_version, damaged, read_stored_instance
from jaxvrp.formats.sheets.listed import listed_json
from jaxvrp.formats.sheets.plan_builder import PlanBuilder
from jaxvrp.model.depot_calls import RELOAD, listed_name
from jaxvrp.model.front import Front
from jaxvrp.model.goal import Goal, ThirdObjective
from jaxvrp.model.instance import Instance
from jaxvrp.model.own_measure import OwnMeasure, stored_measure
from jaxvrp.model.plan import Plan
from jaxvrp.model.routes import (
    PAD,
    Routes,
    breaks_of,
    completed,
    drive,
    lateness,
    left_out,
    most_on_board,
    overtime_of,
    routes_of,
    timetable,
)
from jaxvrp.model.rules import route_costs
from jaxvrp.model.travel import NOWHERE
from jaxvrp.version import __version__
from jaxvrp_kernels.balance.measures import CHANGES, MEASURES

FRONT_FORMAT = 4
FRONT_JSON, FRONT_CSV, INSTANCE_FILE = "front.json", "front.csv", "instance.npz"


def goal_settings(goal: Goal) -> dict[str, Any]:
    """The goal as files state it, with its measures by name."""
    others = (f.name for f in fields(goal) if f.name not in ("instance", "measure", "third"))
    settings = {"balance": goal.measure.name} | {name: getattr(goal, name) for name in others}
    if isinstance(goal.measure, OwnMeasure):
        settings["function"] = list(goal.measure.signature)
    if goal.third:
        settings |= {"third": goal.third.name, "third_target": goal.third.target}
    return settings


def format_of(goal: Goal) -> int:
    """The oldest format of a front or a checkpoint that holds the goal, for older readers' sake."""
    if goal.instance.tasks.has_reloads or goal.instance.tasks.extras.carrier_row is not None:
        return 4
    if goal.instance.is_replan or goal.measures("work") or goal.carried.any():
        return 3
    return 2 if goal.third or goal.measure.is_own else 1


def _goal_of(
    instance: Instance,
    balance: str,
    function: list[float] | None = None,
    third: str | None = None,
    third_target: float | None = None,
    **settings: Any,
) -> Goal:
    measure = MEASURES[balance] if function is None else stored_measure(balance, function)
    objective = (
        ThirdObjective.named(third, third_target) if third and third != CHANGES.name else None
    )
    objective = ThirdObjective.changes(instance) if instance.is_replan else objective
    return Goal(instance, measure, third=objective, **settings)


def distinct_routes(goal: Goal, plans: ndarray) -> tuple[Routes, list[list[int]]]:
    """The routes that the plans share, and each plan's own among them."""
    routes, days = routes_of(plans), goal.instance.days
    matters = (
        routes.vehicle
        if goal.week or len(goal.instance.fleet) > 1
        else np.zeros_like(routes.vehicle)
    )
    columns = [routes.ports, matters, routes.plan if days > 1 else matters]
    keys = np.column_stack(columns).astype(np.int32)
    whole_rows = np.ascontiguousarray(keys).view(f"V{4 * keys.shape[1]}").ravel()
    _, firsts, copies = np.unique(whole_rows, return_index=True, return_inverse=True)
    ends = np.searchsorted(routes.plan, np.arange(1, len(plans)))
    return routes.select(firsts), [part.tolist() for part in np.split(copies, ends)]


def route_records(goal: Goal, plans: ndarray, routes: Routes) -> list[dict[str, Any]]:
    """What front.json says of each route, besides its stops."""
    instance, driven = goal.instance, drive(goal.instance, routes)
    loads = most_on_board(instance, driven)
    columns = {
        "length": driven.length,
        "load": loads[:, 0],
        "workload": goal.workloads(driven),
    }
    if goal.third and not goal.third.measure.is_count:
        columns["third_workload"] = goal.on_third.workloads(driven)
    if goal.needs_times or instance.tasks.service.any() or instance.travel.roads:
        columns["duration"] = driven.duration
    if goal.shows_times:
        columns |= driven.spent.titled()
    if goal.carried.any():
        columns["carried"] = goal.carried[driven.kind]
    if goal.week:
        columns["driver"], columns["day"] = np.array(np.divmod(routes.vehicle, instance.days)) + 1
        columns["departure"] = goal.evaluate(plans).departures[routes.plan, routes.vehicle]
    elif instance.has_windows or (goal.shows_times and instance.fleet.opens.any()):
        columns["departure"] = driven.earliest
    if instance.fleet.limits.regular is not None:
        columns["overtime"] = overtime_of(instance, driven)
    if instance.fleet.has_rates or instance.tasks.has_soft_windows:
        columns["cost"] = route_costs(instance, driven)
    if len(instance.fleet) > 1 or instance.vroom or instance.is_replan:
        columns["vehicle"] = instance.vehicle_names[instance.fleet_row(routes.vehicle)]
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    records = [dict(zip(columns, row, strict=True)) for row in rows]
    for record, most in zip(records, loads.tolist(), strict=True) if instance.load_names else ():
        record["loads"] = dict(zip(instance.load_names, most, strict=True))
    if instance.fleet.break_lengths.size:
        times = timetable(instance, driven, columns["departure"])
        for row, record in enumerate(records):
            if breaks := breaks_of(instance, driven, times, row):
                record["breaks"] = [{"after": each.after, "start": each.start} for each in breaks]
    if not instance.tasks.is_stop.all():
        arrivals, waits, *_ = timetable(instance, driven, driven.earliest)
        for record, ports, starts in zip(records, driven.ports, arrivals + waits, strict=True):
            if reloads := _reloads(instance, ports[ports != PAD] % len(instance.tasks), starts):
                record["reloads"] = reloads
    if instance.tasks.has_soft_windows:
        late = lateness(instance, driven, timetable(instance, driven, driven.earliest))
        for row, at in np.argwhere(late).tolist():
            stop = str(instance.tasks.ids[driven.ports[row, at] % len(instance.tasks)])
            records[row].setdefault("late", {})[stop] = float(late[row, at])
    return records


def _reloads(instance: Instance, route: ndarray, starts: ndarray) -> list[dict[str, Any]]:
    """One for each run of calls at one place."""
    tasks, after, reloads = instance.tasks, None, list[dict[str, Any]]()
    places = np.where(tasks.is_stop, NOWHERE, tasks.entry)[route]
    for place, run in groupby(range(len(route)), places.__getitem__):
        *_, last = positions = list(run)
        ids = tasks.ids[route[positions]].tolist()
        if place == NOWHERE:
            after = ids[-1]
            continue
        reloads.append({"after": after, "start": float(starts[last])})
        names = list(map(listed_name, ids, tasks.is_reload[route[positions]]))
        reloads[-1] |= {} if names == [RELOAD] else {"calls": names}
    return reloads


def plan_lines(goal: Goal, plans: ndarray, points: ndarray) -> list[str]:
    routes, members = distinct_routes(goal, plans)
    count, is_stop, texts = len(goal.instance.tasks), goal.instance.tasks.is_stop, []
    quoted = [json.dumps(stop, ensure_ascii=False) for stop in goal.instance.tasks.ids.tolist()] * 2
    for row, record in zip(routes.ports, route_records(goal, plans, routes), strict=True):
        ports = row[(row != PAD) & is_stop[row % count]].tolist()
        text = f'{{"stops": [{",".join([quoted[port] for port in ports])}], '
        if goal.instance.links:
            text += f'"reversed": [{",".join(quoted[port] for port in ports if port >= count)}], '
        texts.append(text + json.dumps(record, ensure_ascii=False)[1:])
    stated, lines = goal.listed(points), []
    for point, own, absent in zip(stated, members, left_out(plans, count), strict=True):
        line = (
            f'"objectives": {json.dumps(point)}, "routes": [{", ".join([texts[at] for at in own])}]'
        )
        if unserved := np.flatnonzero(absent & goal.instance.optional & is_stop).tolist():
            line += f', "unserved": [{",".join([quoted[task] for task in unserved])}]'
        lines.append(f"{{{line}}}")
    return lines


def front_json(front: Front) -> str:
    goal = front._goal
    head = {"format": format_of(goal), "objectives": goal.objectives, "version": __version__}
    head |= {"target": goal.target} if goal.measure.uses_target else {}
    head |= {
        "instance": Path(goal.instance.name).name,
        "settings": goal_settings(goal),
        **front.info,
    }
    text = json.dumps(head, indent=1, ensure_ascii=False)[:-2]
    if front.start:
        [line] = plan_lines(goal, front.start._array[None], front.start._point[None])
        text += f',\n "start": {line}'
    plans = ",\n".join(plan_lines(goal, front._plans, front._points))
    return f'{text},\n "plans": [\n{plans}\n]}}\n'


def front_document(path: Path) -> dict[str, Any]:
    document = read_json(path)
    plans = document.get("plans") if isinstance(document, dict) else None
    if not (plans and isinstance(plans, list)):
        raise InputError(f"{path} holds no plans; name a front.json.")
    check_version(path, document.get("format", 1), FRONT_FORMAT)
    return document


def stored_instance(folder: Path) -> Instance:
    instance = read_stored_instance(folder / INSTANCE_FILE)
    return (
        replace(instance, paths=read_paths(folder / PATHS_FILE))
        if instance.travel.roads
        else instance
    )


def _stored_points(goal: Goal, records: list[dict[str, Any]]) -> ndarray:
    stated = np.array([record["objectives"] for record in records], float)
    return goal.points_of(stated.reshape(len(records), len(goal.objectives)))


def load(folder: str | Path) -> Front:
    """The front that `solve` wrote to `folder`."""
    path = path_of(folder, "folder")
    path = path / FRONT_JSON if path.is_dir() else path
    document, instance = front_document(path), stored_instance(path.parent)
    try:
        goal = _goal_of(instance, **document.pop("settings"))
        builder, has_fleet = PlanBuilder(instance, str(path)), len(instance.fleet) > 1

        def built(record: Any) -> ndarray:
            return builder.build(listed_json(record, str(path), has_fleet))

        records, own = document.pop("plans"), document.pop("start", None)
        listed = list(map(built, records))
        whole = instance.required.all()
        plans = np.stack([p if whole else completed(p, len(instance.tasks)) for p in listed])
        start = own and Plan(goal, built(own))
        if goal.measure.is_own:
            points = _stored_points(goal, records)
            start = own and replace(start, _known_point=_stored_points(goal, [own])[0])
        else:
            points = goal.evaluate(plans).points
    except InputError:
        raise
    except (KeyError, TypeError, ValueError):
        raise damaged(path) from None
    known = ("format", "objectives", "version", "target", "instance")
    return Front(goal, plans, points, {k: v for k, v in document.items() if k not in known}, start)


def earlier_instance(result: str | Path | None) -> Instance | None:
    """The instance stored with a result, or None. Whatever needs it reports the error."""
    if result is not None:
        with suppress(InputError):
            path = Path(result)
            return stored_instance(path.parent if path.name == FRONT_JSON else path)
    return None
