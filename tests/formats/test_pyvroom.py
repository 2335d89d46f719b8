"""VROOM's own solutions of random problems are ours, field by field."""

import json
import re

import pytest
from twins import read_plans
from vroom_twins import random_problem, vrooms_solution

import jaxvrp
from jaxvrp.formats.sheets.plans import at_stated_times
from jaxvrp.settings import Objectives

pytest.importorskip("vroom", reason="needs pyvroom")


def comparable(solution, has_distances):
    """Without what is free: the order of steps that start together, and where a break's van is."""
    del solution["summary"]["computing_times"]
    solution["unassigned"].sort(key=lambda job: (job["type"], job["id"]))
    steps = [step for route in solution["routes"] for step in route["steps"]]
    for job in solution["unassigned"]:
        job.pop("reason", None)
    for part in [] if has_distances else [solution["summary"], *solution["routes"], *steps]:
        part.pop("distance", None)
    for route in solution["routes"]:
        if any(step["type"] == "break" for step in route["steps"]):
            route["steps"] = {
                (s["type"], s.get("id")): s["arrival"] + s["waiting_time"] for s in route["steps"]
            }
    return solution


@pytest.mark.parametrize("first", [0, 100])
def test_check_accepts_vrooms_plan_at_its_cost_and_times(cli, write, tmp_path, first):
    for seed in range(first, first + 100):
        problem = random_problem(seed)
        file = write("problem.json", json.dumps(problem))
        if (theirs := vrooms_solution(file)) is None:
            with pytest.raises(jaxvrp.InputError, match="breaks that do not fit"):
                jaxvrp.read(file)
            continue
        solution = write("solution.json", json.dumps(theirs))
        status, out, err = cli("check", file, solution)
        assert status == 0, (seed, out, err)
        assert int(re.search(r"^cost (\d+),", out, re.M)[1]) == theirs["summary"]["cost"], seed

        goal = Objectives().goal(jaxvrp.read(file))
        plan = at_stated_times(jaxvrp.Plan(goal, read_plans(solution, goal)[0]), solution)
        ours = json.loads(jaxvrp.write_plan(plan, tmp_path / "ours.json").read_text())
        has_distances = "distances" in next(iter(problem["matrices"].values()))
        assert comparable(ours, has_distances) == comparable(theirs, has_distances), seed
