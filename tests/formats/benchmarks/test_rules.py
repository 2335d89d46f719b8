import pytest

import jaxvrp

LI_LIM = "2 10 1\n0 0 0 0 0 99 0 0 0\n1 10 0 -4 0 99 1 2 0\n2 20 0 4 0 99 1 0 1\n"
VRPLIB = (
    "TYPE: {}\nDIMENSION: 3\nVEHICLES: 2\nCAPACITY: 9\nEDGE_WEIGHT_TYPE: EUC_2D\n"
    "NODE_COORD_SECTION\n1 0 0\n2 10 0\n3 20 0\n{}\nDEPOT_SECTION\n1\nEOF\n"
)
HAULS = "DEMAND_SECTION\n1 0\n2 1\n3 0\nBACKHAUL_SECTION\n1 0\n2 0\n3 1"
BOTH = "PICKUP_AND_DELIVERY_SECTION\n1 0 0 99 0 0 0\n2 0 0 99 0 6 0\n3 0 0 99 0 0 6"
ALLOWED = "VEHICLES_ALLOWED_CLIENTS_SECTION\n1 2\n2 2 3"


@pytest.mark.parametrize(
    ("text", "routes", "said"),
    [
        (LI_LIM, ["1 2"], "delivers to '1' without having collected at '2'"),
        (VRPLIB.format("VRPB", HAULS), ["1", "2"], "Route 2 has pickups and no delivery"),
        (VRPLIB.format("VRPSPD", BOTH), ["1 2"], "carries 12 after '2'"),
        (VRPLIB.format("SDVRP", ALLOWED), ["1 2"], "serves '3', which needs the vehicle '2'"),
        (VRPLIB.format("PCVRP", "PRIZE_SECTION\n1 0\n2 0\n3 7"), ["1"], "cost 27,"),
        (
            VRPLIB.format("HFVRP", "VEHICLES_UNIT_DISTANCE_COST_SECTION\n1 2\n2 3"),
            ["1", "2"],
            "cost 160,",
        ),
    ],
)
def test_each_section_becomes_its_rule(cli, write, text, routes, said):
    plan = "".join(f"Route #{at}: {stops}\n" for at, stops in enumerate(routes, 1))
    assert said in cli("check", write("a.txt", text), write("a.sol", plan))[1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LI_LIM.replace("1 0 1\n", "1 0 0\n"), "line 3 has no partner"),
        (LI_LIM.replace("-4", "-5"), "line 3 and its partner do not collect"),
        (LI_LIM[:-4], "line 4 has 7 numbers"),
        (VRPLIB.format("VRPB", ""), "lacks BACKHAUL_SECTION"),
        (VRPLIB.format("SDVRP", ALLOWED + " 9"), "names 9, which is no client"),
        (VRPLIB.format("SDVRP", ALLOWED[:-6]), "no row for vehicle 2"),
    ],
)
def test_a_contradiction_is_named(write, text, message):
    with pytest.raises(jaxvrp.InputError, match=message):
        jaxvrp.read(write("a.txt", text))


@pytest.mark.parametrize(
    ("name", "cost"),
    [
        ("skills/PR02.vrp", "2904.13"),
        ("mixed/X115-HVRP.vrp", "19412"),
        ("prizes/R1_10_1.vrp", "26270.50"),
        ("backhaul/X-n548-66-k33.vrp", "61340"),
        ("lilim/lr201.txt", "1253.23"),
    ],
)
def test_the_best_known_plans_pass_with_their_cost(cli, shared, name, cost):
    file = shared / "data" / name
    status, out, _ = cli("check", file, file.with_suffix(".sol"))
    assert status == 0 and f"cost {cost}" in out
