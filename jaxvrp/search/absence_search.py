"""While no plan is feasible: chains that keep to the rules, and leave out what does not fit.

Under penalties, a request that fits only in a few places can stay late for ever, since that costs
less than making room. These chains count its absences instead. They run on cores, on whole plans.
"""

from dataclasses import replace

import numpy as np
from numpy import ndarray

from jaxvrp.engine.cores import Cores
from jaxvrp.engine.encoding import Encoding
from jaxvrp.engine.engine import Engine
from jaxvrp.engine.static_configs import config_of
from jaxvrp.search.chain_params import chain_params, made_strict
from jaxvrp.search.setup import SearchSetup
from jaxvrp.search.strategies.base import Round
from jaxvrp_kernels.balance.params import OperatorParams, Schedule

_TEMPERATURE = 1  # legs. Among plans that miss as much, short routes leave more room
# The only vehicle that can take a request may be at work far from it.
_OPERATORS = OperatorParams(move_share=0.1, bulky_share=0.3)
_STEPS_A_TASK, _ENOUGH_STEPS = 50, 30_000  # of a round, after which the counters begin anew
_MOST_STEPS = 2  # times those of a usual round


class AbsenceSearch:
    """One chain a core, each of which goes on from its own plan."""

    def __init__(self, setup: SearchSetup, usual: Engine, start: ndarray) -> None:
        instance = replace(setup.goal.instance, allow_unserved=True)
        goal = replace(setup.goal, instance=instance, third=None)
        config = replace(config_of(goal, setup.vehicles), counts_absences=True)
        encoding = Encoding(goal, setup.geometry, setup.units, config, setup.vehicles)
        cores = Cores.find() if usual.wide else usual.devices
        self.engine = Engine(encoding, cores, "linked", None, usual.runner.clock)
        self.engine.runner.host = usual.runner.host
        self._setup, self._plans = setup, np.tile(start, (cores.count, 1, 1))

    def advance(self, round: Round) -> ndarray:
        """The chains' plans after a round that follows the usual `round`. Some may be whole."""
        setup, temperature = self._setup, _TEMPERATURE * self._setup.leg_cost
        steps = min(_MOST_STEPS * round.steps, max(_STEPS_A_TASK * setup.tasks, _ENOUGH_STEPS))
        schedule = Schedule(steps=steps, start_temperature=temperature, end_temperature=temperature)
        params = chain_params(
            setup, len(self._plans), round.rng, schedule=schedule, operators=_OPERATORS
        )
        self._plans = self.engine.improve(made_strict(setup, params), self._plans).plans
        return self._plans
