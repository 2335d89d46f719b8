"""A subproblem as a row of numbers, and the penalised fitness of a plan under it."""

from typing import NamedTuple

import numpy as np

from jaxvrp_kernels.arrays import Values, jnp, lax
from jaxvrp_kernels.trees import leaves, with_leaves

UNBOUNDED = 1e30


class Faults(NamedTuple):
    """One number for each unit of excess: the excess, or its penalty multiplier."""

    load: Values
    time: Values  # and length
    rule: Values  # counts, such as forbidden idle vehicles and drivers past their bound
    balance: Values

    @classmethod
    def none(cls) -> "Faults":
        return cls(*[jnp.float32(0)] * len(cls._fields))

    def plus(self, excess: dict[str, Values]) -> "Faults":
        faults = {name: v for name, v in excess.items() if name in self._fields}
        return self._replace(**{name: getattr(self, name) + v for name, v in faults.items()})

    def charged(self, value: Values, excess: dict[str, Values]) -> Values:
        """`value` with the `excess` added at these prices."""
        for name, amount in excess.items():
            if name != "missed":
                value += amount if name == "cost" else getattr(self, name) * amount
        return value


def harmless(growth: dict[str, Values]) -> Values:
    """Whether no rule's excess grows."""
    return sum(v > 0 for name, v in growth.items() if name in Faults._fields) == 0


class Row(NamedTuple):
    """An ε-constraint and a Tchebycheff weight vector are both rows. Rows never recompile."""

    seed: Values
    shelf: Values  # which archive it works for, where a batch serves several
    epsilon: Values
    low: Values  # in a region, the window on each route's workload
    high: Values
    drivers: Values  # most drivers that a customer may see
    vehicles: Values  # only the first so many may be opened
    cost_slope: Values
    balance_slope: Values
    cost_weight: Values
    balance_weight: Values
    ideal_cost: Values
    ideal_balance: Values
    penalties: Faults
    lenience: Values  # the share of the multiplier that a route below the window pays
    adaptation: Values  # how fast the multipliers of the rules move
    balance_adaptation: Values
    feasible_share: Values  # what they aim for
    hot: Values
    cold: Values
    kicks: Values  # random moves, accepted whatever they cost
    steps: Values  # annealing steps
    descent: Values  # most steps of the closing descent
    probe: Values  # the descent harvests neighbours one by one, and stays where it is
    moves: Values  # bit mask of the moves that the descent tries
    reach: Values  # how many batches of neighbours a move may draw from
    move_share: Values  # annealing steps that are moves, not ruin-and-recreate
    removals: Values  # mean tasks removed by a ruin
    all_days: Values  # in a week, the ruins that take their customers out on every day
    customer_removals: Values  # mean customers removed by those
    turns: Values  # in a week, the ruins that only turn routes round
    around: Values  # in a week, steps keep to so many neighbours of one task; 0 is everywhere
    tidy: Values  # keep routes free of detours during the search
    mating: Values  # in the wide form, the chance that a chain meets another after a block
    mingling: Values  # the share of those that come from the neighbouring rows


_COUNTS = ("drivers", "vehicles", "kicks", "steps", "descent", "reach", "around")
_WHOLE = ("seed", "shelf", "ideal_cost", "moves", *_COUNTS)
_FLAGS = ("probe", "tidy")
_NAMES = Row._make(Row._fields)._replace(penalties=Faults(*Faults._fields))


def pack(rows: Row) -> np.ndarray:
    """All rows as one int32 table, since each array sent to a device costs the host time."""
    columns = np.array(leaves(rows)).clip(-UNBOUNDED, UNBOUNDED)
    whole = np.isin(leaves(_NAMES), _WHOLE + _FLAGS)
    table = columns.astype(np.float32).view(np.int32)
    table[whole] = columns[whole]
    return table.T


def unpack(table: Values) -> Row:
    def column(at: int, name: str) -> Values:
        if name in _WHOLE + _FLAGS:
            return table[..., at] > 0 if name in _FLAGS else table[..., at]
        return lax.bitcast_convert_type(table[..., at], jnp.float32)

    return with_leaves(_NAMES, [column(*pair) for pair in enumerate(leaves(_NAMES))])


class Verdict(NamedTuple):
    cost: Values
    balance: Values
    drivers: Values
    excess: Faults
    missed: Values = 0  # the stakes of the tasks left out, where most are to be served

    def plus(self, excess: dict[str, Values]) -> "Verdict":
        added = {n: getattr(self, n) + excess[n] for n in ("cost", "missed") if n in excess}
        return self._replace(excess=self.excess.plus(excess), **added)

    @property
    def feasible(self) -> Values:
        return (self.excess.load <= 0) & (self.excess.time <= 0) & (self.excess.rule <= 0)

    def only(self, possible: Values) -> "Verdict":
        """With an infinite excess in the other lanes."""
        load = jnp.where(possible, self.excess.load, jnp.inf)
        return self._replace(excess=self.excess._replace(load=load))


def fitness(row: Row, penalties: Faults, verdict: Verdict) -> Values:
    """Weighted objectives plus penalties. Lower is better."""
    cost = (verdict.cost - row.ideal_cost).astype("float32")
    balance = verdict.balance - row.ideal_balance
    xp = cost.__array_namespace__()
    value = row.cost_slope * cost + row.balance_slope * balance
    value += xp.maximum(row.cost_weight * cost, row.balance_weight * balance)
    for penalty, excess in zip(penalties, verdict.excess, strict=True):
        value += penalty * excess
    return value


def strict_fitness(row: Row, penalties: Faults, verdict: Verdict, now: Verdict) -> Values:
    """Of a plan that would replace `now`, where tasks may be left out.

    A prize could outbid any multiplier. So the rules come first, then `missed`, then the fitness.
    """
    xp = verdict.cost.__array_namespace__()
    rules = zip(penalties[:-1], verdict.excess, now.excess, strict=False)
    mending = fitness(row, penalties, now) + sum(price * (new - old) for price, new, old in rules)
    value = xp.where(now.feasible, fitness(row, penalties, verdict), mending)
    lost = xp.where(
        verdict.feasible == now.feasible,
        (verdict.missed - now.missed) * now.feasible,
        xp.where(verdict.feasible, -1, 1),
    )
    return xp.where(lost == 0, value, xp.where(lost > 0, xp.inf, -xp.inf))
