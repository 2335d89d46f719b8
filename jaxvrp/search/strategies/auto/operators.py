"""The default method's mix of operators, on whole plans and in regions."""

from jaxvrp.engine.static_configs import mean_removals
from jaxvrp.parameters import AutoParameters
from jaxvrp.search.setup import SearchSetup
from jaxvrp_kernels.balance.params import OperatorParams


def usual_operators(setup: SearchSetup, parameters: AutoParameters) -> OperatorParams:
    return OperatorParams(
        move_share=parameters.move_share,
        swap_star_share=parameters.swap_star_share,
        removals=mean_removals(setup.goal, parameters),
        bulky_share=parameters.bulky_share if setup.has_bulky_tasks else 0,
        mating=parameters.mating,
    )
