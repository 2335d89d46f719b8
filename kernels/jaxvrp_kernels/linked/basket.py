"""The plans that a linked chain keeps for the harvest."""

from jaxvrp_kernels.arrays import Array, jnp, lax
from jaxvrp_kernels.balance.penalty import Verdict
from jaxvrp_kernels.indexing import take
from jaxvrp_kernels.linked.plan import Plan
from jaxvrp_kernels.population.harvest import Harvest, Staircase, standing
from jaxvrp_kernels.problem import Shape


class Basket:
    """Bands share slots in turn, since a chain stays within few bands in a round."""

    def __init__(self, plan: Plan, staircase: Staircase, shelf: Array) -> None:
        self._plan, self._staircase, self._slots = plan, staircase, plan.shape.slots
        self._shelf = shelf
        self._width = plan.shape.nodes * (1 + plan.shape.turnable)
        self._fields = Harvest(*(plan.memory.field(self._slots) for _ in Harvest._fields))  # type: ignore[arg-type]
        self._genomes = plan.memory.field(self._slots * self._width)

    def claim(self, verdict: Verdict) -> tuple[Array, Array]:
        """The band of a plan, and its gain over the bar: 0 unless it beats the slot's plan."""
        band, gain = standing(self._staircase, self._shelf, verdict, self._plan.workloads().amounts)
        return band, jnp.where(gain > self._fields.gain[band % self._slots], gain, 0)

    def offer(self, verdict: Verdict) -> None:
        band, gain = self.claim(verdict)
        slot = band % self._slots

        def keep() -> None:
            balance = lax.bitcast_convert_type(verdict.balance, jnp.int32)
            values = Harvest(gain, band, verdict.cost, balance, verdict.drivers)
            for field, value in zip(self._fields, values, strict=True):
                field[slot] = value  # type: ignore[index]
            self._genomes.put(slot * self._width, self._plan.genome())

        self._plan.memory.when(gain > 0, keep)

    def contents(self) -> tuple[Harvest, Array]:
        found = Harvest(*(field.all() for field in self._fields))
        found = found._replace(balance=lax.bitcast_convert_type(found.balance, jnp.float32))
        return found, walk(self._plan.shape, self._genomes.all().reshape(self._slots, self._width))


def walk(shape: Shape, genomes: Array) -> Array:
    """Each genome as one tour of ports, in which a vehicle's node opens its route."""
    flat = genomes.ravel()
    starts = jnp.arange(len(genomes)) * genomes.shape[1]

    def advance(node: Array, _: None) -> tuple[Array, Array]:
        after = take(flat, starts + node)
        port = take(flat, starts + shape.nodes + node) if shape.turnable else node
        return jnp.where(after < shape.tasks, after, jnp.minimum(after + 1, shape.nodes - 1)), port

    first = jnp.full(len(genomes), shape.tasks)
    return lax.scan(advance, first, length=shape.nodes)[1].T
