"""A plan in VROOM's solution format."""

import json
from typing import Any

import numpy as np

from jaxvrp.model.instance import Instance
from jaxvrp.model.itinerary import Route
from jaxvrp.model.plan import Plan

Json = dict[str, Any]
_TOTALS = (
    "cost",
    "delivery",
    "pickup",
    "setup",
    "service",
    "duration",
    "waiting_time",
    "priority",
    "distance",
)


def vroom_solution(plan: Plan) -> str:
    instance = plan._goal.instance
    echo, numbers = (
        json.loads(instance.vroom),
        {name: at for at, name in enumerate(instance.tasks.ids.tolist())},
    )
    routes = [_route(instance, echo, route) for route in plan.routes]
    unassigned = [
        {k: v for k, v in echo["tasks"][numbers[name]].items() if k != "setup"} | {"reason": why}
        for name, why in plan.unserved.items()
    ]
    summary: Json = {"cost": 0, "routes": len(routes), "unassigned": len(unassigned)}
    for key in _TOTALS:
        if routes and key in routes[0]:
            summary[key] = np.sum([route[key] for route in routes], axis=0).tolist()
        elif key not in ("delivery", "pickup", "distance"):
            summary[key] = 0
    document = {"code": 0, "summary": summary | {"violations": []}, "unassigned": unassigned}
    return json.dumps(document | {"routes": routes}, ensure_ascii=False, indent=1) + "\n"


def _whole(values: Any) -> Any:
    """VROOM counts in whole numbers. An input with fractions gets them back."""
    exact = np.round(values, 6)
    return exact.astype(np.int64).tolist() if not (exact % 1).any() else exact.tolist()


def _route(instance: Instance, echo: Json, route: Route) -> Json:
    tasks, vehicle = instance.tasks, echo["vehicles"][route.driver - 1]
    served, steps = [visit.task for visit in route.visits], _steps(instance, echo, route)
    found = {"vehicle": vehicle["id"], "cost": int(route.cost)}
    found |= {"description": vehicle["description"]} if "description" in vehicle else {}
    if echo["kinds"]:
        delivered = tasks.demands[served].sum(axis=0)
        found["delivery"] = _whole(delivered)
        found["pickup"] = _whole(delivered + tasks.changes[served].sum(axis=0))
    for key in ("setup", "service", "waiting_time"):
        found[key] = _whole(sum(step[key] for step in steps))
    found |= {key: steps[-1][key] for key in ("duration", "distance") if key in steps[-1]}
    found["priority"] = _whole(tasks.extras.get("priority", np.zeros(len(tasks)))[served].sum())
    return found | {"steps": steps, "violations": []}


def _steps(instance: Instance, echo: Json, route: Route) -> list[Json]:
    """A break on the road comes after as much of its leg as the time until its start allows."""
    vehicle, steps, load = echo["vehicles"][route.driver - 1], list[Json](), route.loaded
    clock, driven, covered = route.departure, 0.0, 0.0

    def add(step: Json, arrival: float, waiting: float = 0, stay: float = 0) -> None:
        setup = step.get("setup", 0)
        numbers: Json = {"setup": setup, "service": stay - setup, "waiting_time": waiting}
        numbers |= {"load": load} if echo["kinds"] else {}
        numbers |= {"arrival": arrival, "duration": driven}
        numbers |= {"distance": round(covered)} if instance.travel.unit == "m" else {}
        steps.append(
            step | {key: _whole(value) for key, value in numbers.items()} | {"violations": []}
        )

    def add_end(end: str) -> None:
        keys = {"location": end, "location_index": f"{end}_index"}
        if where := {key: vehicle[own] for key, own in keys.items() if own in vehicle}:
            add({"type": end} | where, clock)

    add_end("start")
    lengths = [visit.leg for visit in route.visits]
    for leg, (time, length) in enumerate(
        zip(route.driving, [*lengths, route.length - sum(lengths)], strict=True)
    ):
        left, before = time, covered
        for rest in (each for each in route.breaks if each.stops_before == leg):
            part = min(left, rest.start - clock)
            left, driven, covered = (
                left - part,
                driven + part,
                covered + length * part / (time or 1),
            )
            step = {"type": "break"} | vehicle["breaks"][rest.number]
            add(step, clock + part, rest.start - clock - part, rest.length)
            clock = rest.start + rest.length
        clock, driven, covered = clock + left, driven + left, before + length
        for visit in route.visits[leg : leg + 1]:
            step, load, stay = (
                echo["tasks"][visit.task],
                visit.on_board,
                instance.tasks.service[visit.task],
            )
            add(step | {"job": step["id"]}, clock, visit.wait, stay)
            clock += visit.wait + stay
    add_end("end")
    return steps
