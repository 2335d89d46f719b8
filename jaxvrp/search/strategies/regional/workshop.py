"""Give regions to the devices, and bring back the best version of each."""

from typing import Any

import numpy as np
from numpy import ndarray

from jaxvrp.engine.regions import Region, RegionEngine
from jaxvrp.parameters import AutoParameters
from jaxvrp.search.outset import Outset
from jaxvrp.search.rows import as_table, usual_penalties, usual_rows
from jaxvrp.search.strategies.auto.heat import cost_heat
from jaxvrp.search.strategies.base import Round
from jaxvrp.search.strategies.regional.window import Window
from jaxvrp_kernels.balance.penalty import Faults, Row

_STEPS_A_TASK = 30  # a region gets about so many, or cutting it out would cost too much
_ROOM_FOR_NEEDY = 2  # a needy route needs another to trade tasks with
_FINEST = 1.5  # times the regions that a plan has: more devices than this share regions

# The rules' multipliers are fixed within a round, since swinging ones melt a plan of full routes.
_STERNNESS = (10.0, 1000.0)  # least and most, by the usual ones
_TOO_OFTEN, _RISE, _FALL = 0.2, 1.3, 1.05  # as regions come back with a fault, or do not

_WARM_END = 2  # times `cold`: the rounds that follow the anneal cool the plan further
_FOR_MILD = 25  # steps a task that a region needs to recover from a mild half
_MILD_PRICE = 0.95  # just under that of a detour, so that short routes shed useless ones
_BRIEF, _MENDING = 1 / 3, 1 / 6  # of `short_heat`, without a mild half and for mending
_WINDOW_MOVES = 0.8  # share of the steps: a move can aim at a length, and a recreate hardly


def owners_of(rows: Row, regions: list[Region]) -> ndarray:
    """The region that each row works on. Where rows outnumber them, they share."""
    return np.arange(len(rows.seed)) % len(regions)


class Workshop:
    def __init__(self, outset: Outset, engine: RegionEngine, parameters: AutoParameters) -> None:
        self._outset, self._engine, self._parameters = outset, engine, parameters
        self.sternness = np.full(len(Faults._fields), _STERNNESS[0])

    def regions_wanted(self, round: Round, needy_share: float) -> int:
        engine, devices = self._engine, self._engine.devices.count
        in_plan = -(-engine.tasks // engine.region.tasks)
        if engine.wide:
            count = engine.teams * devices
        else:
            each = round.steps // (_STEPS_A_TASK * engine.region.tasks)
            each = max(each, np.ceil(_ROOM_FOR_NEEDY * needy_share * in_plan / devices), 1)
            count = devices * int(min(each, -(-in_plan // devices)))
        return count if count <= _FINEST * in_plan else in_plan

    def annealing(self, regions: list[Region], round: Round) -> Row:
        """For cost alone: one temperature for all regions, which falls from round to round."""
        parameters, share = self._parameters, self._parameters.region_cost_share
        effort = self._effort(share * round.planned, self._engine.tasks)
        cold = _WARM_END * parameters.cold
        hot = max(float(cost_heat(self._outset.goal.instance, parameters, effort)), cold)
        heat = hot * (cold / hot) ** (round.progress / share if round.progress < share else 1)
        given = {"tidy": False, "move_share": parameters.move_share}
        return self._rows(regions, round, Window(), heat, heat, **given)

    def fitted(self, regions: list[Region], round: Round, window: Window) -> list[Region]:
        hot, cold = self._parameters.short_heat, self._parameters.cold
        effort = self._effort(round.steps, sum(region.part.shape[1] for region in regions))
        if effort < _FOR_MILD or window.firm_high:
            return self.run(regions, self._rows(regions, round, window, _BRIEF * hot, cold))
        half, warm = round._replace(steps=round.steps // 2), (hot * cold) ** 0.5
        mild = window._replace(low_price=_MILD_PRICE)
        regions = self.run(regions, self._rows(regions, half, mild, hot, warm))
        return self.run(regions, self._rows(regions, half, window, warm, cold))

    def mended(self, regions: list[Region], round: Round, window: Window) -> list[Region]:
        hot, cold = _MENDING * self._parameters.short_heat, self._parameters.cold
        return self.run(regions, self._rows(regions, round, window, hot, cold))

    def _effort(self, steps: float, tasks: int) -> float:
        """The steps a task of a lone chain that these steps of each device are worth."""
        engine = self._engine
        team = engine.chains / engine.teams if engine.wide else 1
        return steps * engine.devices.count / team**0.5 / tasks

    def _rows(
        self, regions: list[Region], round: Round, window: Window, hot: float, cold: float,
        **given: Any,
    ) -> Row:  # fmt: skip
        """Temperatures are in typical legs. Where regions are too few, several rows share one."""
        outset, engine, devices = self._outset, self._engine, self._engine.devices.count
        if engine.wide:
            steps = np.full(engine.teams * devices, round.steps / engine.chains)
        else:
            sizes = np.resize([r.part.shape[1] for r in regions], max(len(regions), devices))
            device = np.arange(len(sizes)) % devices
            steps = round.steps * sizes / np.bincount(device, sizes)[device]
        penalties = Faults(*usual_penalties(outset) * self.sternness)
        columns = {
            "steps": np.ceil(steps).clip(1),
            "hot": max(hot, cold) * outset.link,
            "cold": cold * outset.link,
            "low": window.low,
            "high": window.high,
            "lenience": window.low_price / window.high_price,
            "penalties": penalties._replace(balance=window.high_price * engine.units.work_price),
            "adaptation": 0,
            "mating": self._parameters.mating,
            "move_share": _WINDOW_MOVES,
            "removals": self._parameters.removals,
        }
        return usual_rows(outset, len(steps), round.rng, **columns | given)

    def run(self, regions: list[Region], rows: Row) -> list[Region]:
        owners = owners_of(rows, regions)
        parts, verdicts = self._engine.rework(rows, [regions[owner] for owner in owners])
        excess = as_table(verdicts.excess)
        values = verdicts.cost + (excess * as_table(rows.penalties)).sum(axis=1)
        order = np.lexsort([values, ~verdicts.feasible, owners])
        best = order[np.searchsorted(owners[order], np.arange(len(regions)))]
        failing = (excess[best] > 0).mean(axis=0) > _TOO_OFTEN
        self.sternness = np.clip(self.sternness * np.where(failing, _RISE, 1 / _FALL), *_STERNNESS)
        return [region._replace(part=parts[at]) for region, at in zip(regions, best, strict=True)]
