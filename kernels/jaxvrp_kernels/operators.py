"""What ruin and recreate have in common in both forms.

They follow slack induction by string removals (SISR; Christiaens and Vanden Berghe, 2020).
"""

from typing import NamedTuple

from jaxvrp_kernels.arrays import Array, Values, jnp
from jaxvrp_kernels.balance.params import UNBOUNDED, OperatorParams
from jaxvrp_kernels.indexing import take
from jaxvrp_kernels.problem import Problem
from jaxvrp_kernels.rng import CounterRng

DROPPED = -2  # a route in a `Start`: the task is unassigned, and may stay so
LONGEST_STRING = 10  # tasks that a ruin takes from one route
MOST_REMOVALS = 1.25  # of a wide ruin, times the mean number
SPLIT_STRING_SHARE = 0.5  # of the strings: those that spare some tasks in their midst
OUTLIER_SHARE = 0.25  # of the steps: those that start from a route outside the band, if any is
BLINK = 0.02  # the share of positions that are overlooked, so that a ruin has several outcomes
MOST_RECONSIDERED = 8  # dropped requests that one ruin hands to recreate
LEAST_RECONSIDER_CHANCE = 0.3  # for each of them; a ruin adds a uniform draw to it

# SISR's weights for the order of insertion: random, largest demand, farthest, nearest.
_RANDOM, _BY_DEMAND, _FARTHEST, _NEAREST = 4, 4, 2, 1
_BY_PRIZE_SHARE = 0.3

_CARELESS_SHARE = 0.1  # of the recreates: those that skip many optional requests
_SKIPPING, _CARELESS_SKIPPING = 0.01, 0.4
_FORCING_SHARE, _MOST_FORCED = 0.3, 8
_GROUP_SHARE = 0.04  # of the recreates, where a detour may be shorter than the direct leg


class Start(NamedTuple):
    """[position] ports in the order of service, and their routes. Unassigned ones come first."""

    ports: Values
    routes: Values


def insertion_ranks(problem: Problem, tasks: Array, rng: CounterRng) -> Array:
    """Sort keys for `tasks`, by an order of insertion that is drawn at random."""
    order = rng.below(_RANDOM + _BY_DEMAND + _FARTHEST + _NEAREST)
    remoteness = take(problem.remoteness, tasks)
    key = jnp.where(order < _RANDOM + _BY_DEMAND + _FARTHEST, -remoteness, remoteness)
    key = jnp.where(order < _RANDOM + _BY_DEMAND, -take(problem.demand, tasks), key)
    key = jnp.where(order < _RANDOM, rng.at(jnp.arange(tasks.size)).below(2**20), key)
    if problem.config.optional:
        prizes = take(problem.requests.drop_penalty, tasks)
        key = jnp.where(rng.uniform() < _BY_PRIZE_SHARE, -prizes, key)
    return key


class OptionalInsertion(NamedTuple):
    """How one recreate decides whether to insert a request that it may leave out."""

    keeps_served: Array  # it leaves none out
    skipping: Array  # the share of the requests that it does not even try
    accepted_loss: Array  # as a share of a request's prize; the next ones may make up for it
    forced: Array  # the first so many go in at any loss, or no route would ever be opened
    as_a_group: Array  # all go in, whatever they break on the way: they may fit only together

    @classmethod
    def draw(
        cls, problem: Problem, operators: OperatorParams, rng: CounterRng
    ) -> "OptionalInsertion":
        mode, forcing = rng.uniform(), rng.uniform() < _FORCING_SHARE
        return cls(
            keeps_served=operators.keeps_served,
            skipping=jnp.where(mode < _CARELESS_SHARE, _CARELESS_SKIPPING, _SKIPPING),
            forced=jnp.where(forcing, 1 + rng.below(_MOST_FORCED * rng.uniform() ** 2), 0),
            accepted_loss=jnp.maximum(3 * rng.uniform() - 1.5, 0),  # none in half the recreates
            as_a_group=problem.has_shortcuts & (mode > 1 - _GROUP_SHARE),
        )

    def _must_insert(self, problem: Problem, task: Array) -> Array:
        return self.keeps_served | ~problem.requests.is_optional(task)

    def allows(self, problem: Problem, task: Array, violates_nothing: Array) -> Array:
        """[position] an optional request goes only where no violation grows."""
        return violates_nothing | self.as_a_group | self._must_insert(problem, task)

    def accepts(
        self, problem: Problem, task: Array, cost: Array, index: Array, rng: CounterRng
    ) -> Array:
        """Whether to insert the recreate's `index`th request, at a `cost` net of its prize."""
        pays = cost < self.accepted_loss * take(problem.requests.drop_penalty, task)
        wanted = pays | (index < self.forced) | self.as_a_group | problem.config.serve_most
        wanted &= (rng.uniform() > self.skipping) & (cost < UNBOUNDED)
        return wanted | self._must_insert(problem, task)
