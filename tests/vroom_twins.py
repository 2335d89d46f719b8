"""Small random problems over all of VROOM's keys that jaxvrp takes, and pyvroom's answers."""

import contextlib
import io
import json

import numpy as np


def random_problem(seed):
    """Each feature is on in about half of the problems. Legs obey no triangle inequality."""
    rng = np.random.default_rng(seed)

    def chance(share=0.5):
        return rng.random() < share

    def whole(low, high):
        return int(rng.integers(low, high + 1))

    def maybe(share, **keys):
        return keys if chance(share) else {}

    jobs, shipments, vehicles, kinds = whole(1, 5), whole(0, 2), whole(1, 3), whole(0, 2)
    places = jobs + 2 * shipments + 2
    timed, several, resting, skilled, located, limited = (chance() for _ in range(6))
    epoch = 1_790_000_000 * (timed and chance(0.3))
    own_places, typed, paid_tasks = chance(), chance(0.4), chance(0.4)
    free = iter(range(2, places))

    def matrix(longest):
        table = rng.integers(longest // 8, longest, (places, places))
        return (table * (1 - np.eye(places, dtype=int))).tolist()

    has_distances, profiles = chance(), {}
    for name in [str(rng.choice(["", "car", "bike"])), "truck"][: whole(1, 2)]:
        profiles[name] = {"durations": matrix(900)} | maybe(0.25, costs=matrix(500))
        profiles[name] |= maybe(has_distances, distances=matrix(9000))

    def place(key, index):
        point = [5 + index / 100, 52 + index / 50, *[12.5] * chance(0.2)]
        return {f"{key}_index": index} | ({key: point} if located else {})

    def windows(count, latest=9000):
        ends = epoch + np.sort(rng.choice(latest, 2 * count, replace=False)).reshape(-1, 2)
        return rng.permutation(ends).tolist()

    def amount():
        return [whole(0, 4) for _ in range(kinds)]

    def step(number):
        own = {"id": number} | place("location", next(free) if own_places else whole(0, places - 1))
        own |= maybe(0.7, service=whole(0, 400)) | maybe(0.4, setup=whole(0, 200))
        for key in ("setup_per_type", "service_per_type") if typed else ():
            own[key] = maybe(0.5, van=whole(0, 300)) | maybe(0.3, lorry=whole(0, 300))
        own |= maybe(0.6 * timed, time_windows=windows(whole(1, 3) if several else 1))
        return own | maybe(0.3, description=str(rng.choice(["", f"stop {number}"])))

    def order():
        return maybe(0.4 * skilled, skills=[whole(1, 2)]) | maybe(0.2, priority=whole(0, 100))

    def job(number):
        loads = {key: amount() for key in ("delivery", "pickup", "amount") if kinds and chance()}
        return step(number) | order() | loads

    def shipment(number):
        ends = {"pickup": step(number), "delivery": step(number)}
        return ends | order() | ({"amount": amount()} if kinds else {})

    def rest(number):
        own = {"id": number, "time_windows": windows(whole(1, 2) if several else 1, 8000)}
        # Under a speed factor, a break of no length can swap with a step in the same second.
        return (
            own
            | maybe(1 if shared or own_speeds else 0.8, service=whole(1, 600))
            | maybe(0.3 * bool(kinds), max_load=[whole(0, 6) for _ in range(kinds)])
            | maybe(0.3, description="lunch")
        )

    def speed(share):
        return maybe(share, speed_factor=float(rng.choice([0.3, 0.75, 0.8, 1.1, 1.6, 2.0])))

    shared, own_speeds = speed(0.3), chance(0.3)

    def vehicle(number):
        ends = [("start", "end"), ("start", "end"), ("start",), ("end",)][whole(0, 3)]
        tables = profiles[profile := str(rng.choice(list(profiles)))]
        own = {"id": number, "profile": profile} | shared | speed(0.7 * own_speeds)
        for end in ends:
            own |= place(end, whole(0, 1))
        own |= {"capacity": [whole(3, 9) for _ in range(kinds)]} if kinds else {}
        own |= maybe(0.7 * skilled, skills=[1, 2][: whole(1, 2)]) | maybe(
            0.6, type=str(rng.choice(["van", "lorry"]))
        )
        if epoch or (timed and chance()):
            own["time_window"] = [epoch + whole(0, 500), epoch + whole(6000, 12000)]
        own |= maybe(0.6 * resting, breaks=[rest(k) for k in range(whole(1, 3))])
        costs = maybe(0.5, fixed=whole(0, 900))
        costs |= maybe(0.5 * ("costs" not in tables), per_hour=whole(0, 7000))
        costs |= maybe(0.5 * ("distances" in tables), per_km=whole(0, 300))
        costs |= maybe(0.7 * paid_tasks, per_task_hour=whole(0, 5000))
        own |= maybe(0.3 * limited, max_tasks=whole(1, 4))
        own |= maybe(0.4 * limited, max_travel_time=whole(800, 3000))
        own |= maybe(0.5 * (limited and "distances" in tables), max_distance=whole(8000, 30000))
        return own | {"costs": costs} | maybe(0.3, description=f"van {number}")

    problem = {
        "vehicles": [vehicle(10 + k) for k in range(vehicles)],
        "jobs": [job(k) for k in range(jobs)],
        "matrices": {name or "car": tables for name, tables in profiles.items()},
    }
    return problem | ({"shipments": list(map(shipment, range(shipments)))} if shipments else {})


def vrooms_solution(file):
    """None if VROOM finds that a vehicle's breaks do not fit."""
    import vroom

    try:
        solution = vroom.Input.from_json(file).solve(exploration_level=5, nb_threads=1)
    except vroom._vroom.VroomInputException as error:
        assert "Inconsistent breaks" in str(error)
        return None
    # `to_dict` leaves out the distances of a problem that came from JSON.
    with contextlib.redirect_stdout(io.StringIO()) as text:
        solution._geometry_solution_json()
    return json.loads(text.getvalue())
