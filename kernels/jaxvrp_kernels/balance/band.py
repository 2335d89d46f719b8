"""A band on each route's workload, which stands in for the balance while a plan is half built.

The balance of a ruined plan means nothing, so the operators penalise work outside a band instead.
The band is part of the chain's state, and follows the plan.
"""

from typing import NamedTuple

from jaxvrp_kernels.arrays import Array, jnp
from jaxvrp_kernels.balance.evaluation import Evaluation
from jaxvrp_kernels.balance.measures import CHANGES, VEHICLES, level_value, longest, shortest
from jaxvrp_kernels.balance.params import UNBOUNDED, Subproblem
from jaxvrp_kernels.balance.penalties import PenaltyWeights
from jaxvrp_kernels.indexing import best_lane, take
from jaxvrp_kernels.problem import Problem
from jaxvrp_kernels.rng import CounterRng

_MOST_UNDERWORK_WEIGHT = 0.9  # under 1, or a short route would gain by a detour
_OPENING_SHARE = 0.05  # of the recreates: those that treat an empty route as a short one
_PLACEMENTS = 16  # of the band, among which the best is chosen
_PLACEMENT_NOISE = 0.02


class Workloads(NamedTuple):
    """[vehicle] the workloads, and whether each enters the measure."""

    amounts: Array
    counts: Array

    @classmethod
    def of(cls, problem: Problem, vehicles: Array, amounts: Array, size: Array) -> "Workloads":
        idle = problem.idle_counts & (vehicles < problem.vehicle_count)
        return cls(amounts, (size > 0) | idle)


class RecreateNoise(NamedTuple):
    """The random weights that one recreate puts on balance."""

    underwork_weight: Array  # the reward for a unit of work that a short route gains
    fills_empty_routes: Array  # an empty route counts as a short one
    arrival_share: Array  # in a week, the share of the penalty weight that arrivals pay
    third: "RecreateNoise | None" = None

    @classmethod
    def draw(cls, problem: Problem, band: "BandPenalty", rng: CounterRng) -> "RecreateNoise":
        most = _MOST_UNDERWORK_WEIGHT * rng.uniform()
        return cls(
            underwork_weight=jnp.minimum(band.slope * band.underwork_share, most),
            fills_empty_routes=problem.idle_counts | (rng.uniform() < _OPENING_SHARE),
            arrival_share=rng.uniform(),
            third=band.third and cls.draw(problem, band.third, rng),
        )


class BandPenalty(NamedTuple):
    """The penalty weights of a block of steps, and the band from `low` to `high`."""

    penalties: PenaltyWeights
    low: Array
    high: Array
    slope: Array  # the cost of a unit of work above the band
    underwork_share: Array  # the share of that which a unit below it costs
    third: "BandPenalty | None" = None  # on the workloads of a third objective

    @classmethod
    def unbounded(
        cls, problem: Problem, penalties: PenaltyWeights, subproblem: Subproblem
    ) -> "BandPenalty":
        far = jnp.float32(UNBOUNDED)
        band = cls(penalties, -far, far, far, subproblem.underwork_share)
        return band._replace(third=band) if problem.config.third else band

    @property
    def on_third(self) -> "BandPenalty":
        assert self.third
        return self.third

    def outside(self, workload: Array, counts: Array) -> Array:
        """The work outside the band, with that below it weighted by its share."""
        below, above = self.underwork_share * (self.low - workload), workload - self.high
        return jnp.where(counts, jnp.maximum(jnp.maximum(below, above), 0), 0)

    def insertion_penalty(
        self, old: Array, new: Array, empty: Array, noise: RecreateNoise, last: Array
    ) -> Array:
        """The change in penalty when a route's workload goes from `old` to `new`.

        A short route attracts tasks, but by less than a detour costs: the tasks still to come will
        lengthen it anyway. Only the `last` task gets the full reward.
        """
        full = self.slope * self.underwork_share
        harmless = (self.underwork_share < 1) & (full < 1)
        reward = jnp.where(last | harmless, full, noise.underwork_weight)
        lacking = jnp.where(empty & ~noise.fills_empty_routes, 0, jnp.maximum(self.low - old, 0))
        over = old - self.high
        above = self.slope * (jnp.maximum(over + (new - old), 0) - jnp.maximum(over, 0))
        return above + reward * (jnp.maximum(self.low - new, 0) - lacking)


def third_insertion_penalty(
    problem: Problem,
    band: BandPenalty,
    sizes: Array,
    present: Workloads | None,
    old: Array,
    new: Array,
    empty: Array,
    noise: RecreateNoise,
    last: Array,
) -> Array:
    """The same for the third objective's workloads, where all routes have these `sizes`."""
    assert noise.third and present
    if problem.config.third == VEHICLES:  # its band bounds the number of routes
        old = (sizes > 0).sum().astype(jnp.float32)
        new = old + empty
    if problem.config.third == CHANGES:  # and here the changes, if all tasks to come go back
        third = problem.on_third
        each, gained = third.work.max().astype(jnp.float32), new - old
        old = third.measured(*present) - each * (problem.task_count - sizes.sum())
        new = old + each - gained
    return band.on_third.insertion_penalty(old, new, empty, noise.third, last)


def place_bands(
    problem: Problem,
    present: Workloads,
    of_third: Workloads | None,
    subproblem: Subproblem,
    penalties: PenaltyWeights,
    current: Evaluation,
    rng: CounterRng,
) -> BandPenalty:
    """The band of the balance, which holds that of a third objective."""
    band = place_band(problem, present, subproblem, penalties, current, rng)
    if of_third is None:
        return band
    own = penalties._replace(balance=subproblem.third.penalty_share * penalties.balance)
    view = (problem.on_third, of_third, subproblem.on_third(), own, current.on_third())
    return band._replace(third=place_band(*view, rng))


def place_band(
    problem: Problem,
    present: Workloads,
    subproblem: Subproblem,
    penalties: PenaltyWeights,
    current: Evaluation,
    rng: CounterRng,
) -> BandPenalty:
    """The band of the subproblem's width that leaves least work outside. A region's is given."""

    def band(low: Array, high: Array, slope: Array) -> BandPenalty:
        return BandPenalty(penalties, low, high, slope, subproblem.underwork_share)

    if problem.config.region:
        return band(subproblem.band_low, subproblem.band_high, penalties.balance)
    bound, slope = _bound_on_balance(subproblem, penalties, current)
    measure, far = problem.measure, jnp.float32(UNBOUNDED)
    if problem.config.arrivals or (measure.bounds == "above" and not measure.is_own):
        return band(-far, bound, slope)
    if measure.bounds == "below" and not measure.is_own:
        return band(-bound, far, slope)

    most = longest(*present)
    least, width = jnp.minimum(shortest(*present), most), bound  # a plan may have no route
    if not measure.extremal:
        level = level_value(problem.measured, *present) if measure.is_own else 0
        ratio = (most - least + 1) / jnp.maximum(current.balance - level, 1e-9)
        width = jnp.where(bound < far, jnp.clip((bound - level) * ratio, -most, far), far)
        slope /= ratio
    if measure.bounds == "above":
        return band(-far, least + width, slope)
    if measure.bounds == "below":
        return band(most - width, far, slope)
    tries = jnp.arange(_PLACEMENTS)
    down = (tries + rng.uniform()) / _PLACEMENTS
    lows = most - width - (most - least - width) * down
    lows = jnp.minimum(lows, subproblem.band_high - width)
    outside = band(lows[:, None], lows[:, None] + width, slope).outside(*present).sum(axis=1)
    noise = (1 + _PLACEMENT_NOISE * outside) * rng.at(tries).uniform()
    low = take(lows, best_lane(outside + noise))
    return band(low, low + width, slope)


def _bound_on_balance(
    subproblem: Subproblem, penalties: PenaltyWeights, current: Evaluation
) -> tuple[Array, Array]:
    """ε and its penalty weight, or the balance at which both Tchebycheff terms are equal."""
    weight = subproblem.balance_weight
    cost = subproblem.cost_weight * jnp.maximum(current.cost - subproblem.ideal_cost, 0)
    bound = jnp.where(weight > 0, subproblem.ideal_balance + cost / weight, subproblem.epsilon)
    return bound, jnp.where(weight > 0, weight, penalties.balance)
