"""Give regions to the devices, and bring back the best version of each."""

import numpy as np
from numpy import ndarray

from jaxvrp.engine.regions import Region, RegionEngine
from jaxvrp.parameters import AutoParameters
from jaxvrp.search.chain_params import BALANCE_COLUMN, as_table, chain_params, usual_penalties
from jaxvrp.search.setup import SearchSetup
from jaxvrp.search.strategies.auto.operators import usual_operators
from jaxvrp.search.strategies.auto.temperatures import cost_temperature
from jaxvrp.search.strategies.base import Round
from jaxvrp.search.strategies.regional.band import WorkloadBand
from jaxvrp.search.strategies.regional.incumbent import unassigned_tasks
from jaxvrp.search.strategies.served_sets import keep_served
from jaxvrp_kernels.balance.params import ChainParams, Schedule, Subproblem
from jaxvrp_kernels.balance.penalties import PenaltyManager, PenaltyParams, PenaltyWeights

_STEPS_A_TASK = 30  # a region gets about so many, or cutting it out would cost too much
_ROOM_FOR_NEEDY = 2  # a needy route needs another to trade tasks with
_FINEST = 1.5  # times the regions that a plan has: more devices than this share regions

# The rules' weights are fixed within a round, since swinging ones break up a plan of full routes.
# Between rounds they rise if too many regions come back infeasible.
_PENALTY_MANAGER = PenaltyManager.by_factors(rise=1.3, fall=1 / 1.05, lowest=3, highest=1000)
_MOST_INFEASIBLE = 0.2

_WARM_END = 2  # times `cold`: the rounds that follow the anneal cool the plan further
_FOR_MILD = 25  # steps a task that a region needs to recover from a mild half
_MILD_WEIGHT = 0.95  # just under the cost of a detour, so that short routes shed useless ones
_BRIEF, _MENDING = 1 / 3, 1 / 6  # of `short_heat`, without a mild half and for mending
_BAND_MOVES = 0.8  # share of the steps: a move can aim at a length, and a recreate hardly


def owners_of(params: ChainParams, regions: list[Region]) -> ndarray:
    """[chain] its region. Where the chains outnumber the regions, they share."""
    return np.arange(len(params.seed)) % len(regions)


class RegionSolver:
    """Chooses the chains' parameters for a set of regions, and runs them."""

    def __init__(
        self, setup: SearchSetup, engine: RegionEngine, parameters: AutoParameters
    ) -> None:
        self._setup, self._engine, self._parameters = setup, engine, parameters
        self.weight_factors = np.full(len(PenaltyWeights._fields), float(_PENALTY_MANAGER.lowest))

    def regions_wanted(self, round: Round, needy_share: float) -> int:
        engine, devices = self._engine, self._engine.devices.count
        in_plan = -(-engine.tasks // engine.region.tasks)
        if engine.wide:
            count = engine.islands * devices
        else:
            each = round.steps // (_STEPS_A_TASK * engine.region.tasks)
            each = max(each, np.ceil(_ROOM_FOR_NEEDY * needy_share * in_plan / devices), 1)
            count = devices * int(min(each, -(-in_plan // devices)))
        return count if count <= _FINEST * in_plan else in_plan

    def annealing(self, regions: list[Region], round: Round) -> ChainParams:
        """Parameters for cost alone: one temperature for all regions, which falls each round."""
        parameters, share = self._parameters, self._parameters.region_cost_share
        effort = self._effort(share * round.planned, self._engine.tasks)
        last = _WARM_END * parameters.cold
        first = max(float(cost_temperature(self._setup.goal.instance, parameters, effort)), last)
        now = first * (last / first) ** (round.progress / share if round.progress < share else 1)
        return self._params(regions, round, None, now, now)

    def fitted(self, regions: list[Region], round: Round, band: WorkloadBand) -> list[Region]:
        """The regions annealed under `band`, with a mild first half if there are steps for it."""
        first, last = self._parameters.short_heat, self._parameters.cold
        effort = self._effort(round.steps, sum(region.part.shape[1] for region in regions))
        if effort < _FOR_MILD or band.firm_high:
            return self.run(regions, self._params(regions, round, band, _BRIEF * first, last))
        half, middle = round._replace(steps=round.steps // 2), (first * last) ** 0.5
        mild = band._replace(low_weight=_MILD_WEIGHT)
        regions = self.run(regions, self._params(regions, half, mild, first, middle))
        return self.run(regions, self._params(regions, half, band, middle, last))

    def mended(self, regions: list[Region], round: Round, band: WorkloadBand) -> list[Region]:
        first, last = _MENDING * self._parameters.short_heat, self._parameters.cold
        return self.run(regions, self._params(regions, round, band, first, last))

    def _effort(self, steps: float, tasks: int) -> float:
        """The steps a task of a lone chain that these `steps` of each device are worth."""
        engine = self._engine
        devices = engine.devices.count
        return steps * devices / engine.island_speedup(engine.islands * devices) / tasks

    def _steps(self, regions: list[Region], round: Round) -> ndarray:
        """[chain] its steps. Where the regions are too few, several chains share one."""
        engine, devices = self._engine, self._engine.devices.count
        if engine.wide:
            return np.full(engine.islands * devices, np.ceil(round.steps / engine.chains).clip(1))
        sizes = np.resize([region.part.shape[1] for region in regions], max(len(regions), devices))
        device = np.arange(len(sizes)) % devices
        return np.ceil(round.steps * sizes / np.bincount(device, sizes)[device]).clip(1)

    def _params(
        self,
        regions: list[Region],
        round: Round,
        band: WorkloadBand | None,
        first: float,
        last: float,
    ) -> ChainParams:
        """The temperatures `first` and `last` are in legs. With no `band`, cost alone counts."""
        setup, parameters, steps = self._setup, self._parameters, self._steps(regions, round)
        low, high, low_weight, high_weight, _ = band or WorkloadBand()
        penalties = usual_penalties(setup) * self.weight_factors
        penalties[BALANCE_COLUMN] = high_weight * setup.units.work_cost
        instance = setup.goal.instance
        leaves_some_out = np.resize(
            [instance.tasks.is_stop[unassigned_tasks(instance, r.part)].any() for r in regions],
            len(steps),
        )
        has_choice = leaves_some_out | (not instance.allow_unserved)
        return chain_params(
            setup,
            len(steps),
            round.rng,
            subproblem=Subproblem(
                band_low=low, band_high=high, underwork_share=low_weight / high_weight
            ),
            schedule=Schedule(
                steps=steps,
                start_temperature=max(first, last) * setup.leg_cost,
                end_temperature=last * setup.leg_cost,
            ),
            operators=usual_operators(setup, parameters)._replace(
                move_share=_BAND_MOVES if band else parameters.move_share,
                removes_detours=band is not None,
                keeps_served=keep_served(
                    setup.goal, np.zeros(len(steps)), 0, has_choice, round.rng
                ),
            ),
            penalties=penalties,
            adaptation=PenaltyParams(rate=0, balance_rate=0),
        )

    def run(self, regions: list[Region], params: ChainParams) -> list[Region]:
        owners = owners_of(params, regions)
        parts, evaluations = self._engine.rework(params, [regions[owner] for owner in owners])
        violations = as_table(evaluations.excess)
        values = evaluations.cost + (violations * as_table(params.penalties)).sum(axis=1)
        order = np.lexsort([values, evaluations.missed, ~evaluations.feasible, owners])
        best = order[np.searchsorted(owners[order], np.arange(len(regions)))]
        often_met = (violations[best] > 0).mean(axis=0) <= _MOST_INFEASIBLE
        self.weight_factors = _PENALTY_MANAGER.updated(self.weight_factors, 1, often_met)
        return [region._replace(part=parts[at]) for region, at in zip(regions, best, strict=True)]
