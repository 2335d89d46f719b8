"""Plans that people bring."""

import json

from twins import read_plans

import jaxvrp
from jaxvrp.settings import Objectives


def test_an_accent_matches_however_it_is_composed(tmp_path):
    stops = {"name": ["Depot", "Mill", "Caf\u00e9"], "x": [0, 1, 2], "y": [0, 1, 0]}
    goal = Objectives().goal(jaxvrp.read(stops | {"demand": [0, 1, 1]}, capacity=2))
    file = tmp_path / "plan.json"
    file.write_text(json.dumps({"routes": [{"stops": ["Cafe\u0301", "Mill"]}]}))
    assert jaxvrp.Plan(goal, read_plans(file, goal)[0]).routes[0].stops == ("Caf\u00e9", "Mill")
