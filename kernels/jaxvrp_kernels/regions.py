"""Cut regions out of a problem, each as a small problem of its own."""

from dataclasses import replace
from typing import Any, NamedTuple

from jaxvrp_kernels.arrays import Array, Values, jax, jnp, lax
from jaxvrp_kernels.axes import NO_TASK, Axis, declared_axes
from jaxvrp_kernels.indexing import take
from jaxvrp_kernels.problem import NEIGHBOURS, Problem, StaticConfig
from jaxvrp_kernels.rng import CounterRng
from jaxvrp_kernels.rule import Rules
from jaxvrp_kernels.sharding import Kernel
from jaxvrp_kernels.travel import MATRIX_TASKS, Matrices, StraightLines, Travel


class Members(NamedTuple):
    """Which tasks and vehicles form a region. It holds a request whole or not at all."""

    nodes: Values  # [node] the whole problem's node for each of the region's
    task_count: Values
    vehicle_count: Values


class _Cutter:
    """Selects a region's entries from the arrays of the whole problem."""

    def __init__(self, whole: Problem, members: Members, config: StaticConfig) -> None:
        self._whole, self._members, self._config = whole, members, config
        own = jnp.arange(config.nodes)
        self._is_task = own < members.task_count
        self._is_real = self._is_task | (own >= config.tasks)
        self._vehicles = members.nodes[config.tasks :] - whole.config.tasks
        # [task of the whole problem] its number in the region, or `NO_TASK`
        tasks = jnp.where(self._is_task, members.nodes, whole.config.tasks)
        self._renumbered = jnp.full(whole.config.tasks, NO_TASK).at[tasks].set(own, mode="drop")

    def problem(self) -> Problem:
        whole, members = self._whole, self._members
        sums, ordered = (
            Rules(tuple(map(self._cut, rules.members))) for rules in (whole.sums, whole.ordered)
        )
        return replace(
            self._cut(whole),
            config=self._config,
            sums=sums,
            ordered=ordered,
            requests=self._cut(whole.requests),
            travel=self._travel(),
            task_count=members.task_count,
            vehicle_count=members.vehicle_count,
            turned=self._turned(),
            neighbours=self._neighbours(),
            total_prizes=sums.upfront_charges(),
        )

    def _cut(self, part: Any) -> Any:
        """A copy of a dataclass in which each field with a declared axis is the region's."""
        changes = {
            name: self._field(axis, getattr(part, name))
            for name, axis in declared_axes(part).items()
        }
        return replace(part, **changes)

    def _field(self, axis: Axis, value: Any) -> Any:
        if axis is Axis.NESTED:
            return value and self._cut(value)
        return jax.tree.map(lambda array: self._along(axis, array), value)

    def _along(self, axis: Axis, values: Array) -> Array:
        match axis:
            case Axis.NODE:
                return jnp.where(self._is_real, take(values, self._members.nodes), 0)
            case Axis.VEHICLE:
                return take(values, self._vehicles)
            case Axis.NODE_LINK:
                tasks = take(values, self._members.nodes)
                linked = self._is_task & (tasks != NO_TASK)
                return jnp.where(linked, take(self._renumbered, jnp.maximum(tasks, 0)), NO_TASK)
        return values

    def _turned(self) -> Array:
        config, nodes, own = self._config, self._members.nodes, jnp.arange(self._config.nodes)
        if not config.turnable:
            return own
        two_way = (self._whole.reverse(nodes) != nodes) & self._is_real
        return jnp.concatenate([jnp.where(two_way, own + config.nodes, own), own])

    def _travel(self) -> Travel:
        """Matrices in which each port is a place, unless they are too large for the cache."""
        travel, ports = self._whole.travel, self._members.nodes
        large = self._config.on_gpu or self._config.tasks > MATRIX_TASKS
        if isinstance(travel, StraightLines) and large:
            by_node = jax.tree.map(lambda a: a[..., ports], replace(travel, rounding=None))
            return replace(by_node, rounding=travel.rounding)
        if self._config.turnable:
            ports = jnp.concatenate([ports, ports + self._whole.config.nodes])
        places, profiles, count = travel.place(ports), None, 1
        if isinstance(travel, Matrices) and travel.profiles is not None:
            profiles, count = take(travel.profiles, self._vehicles), len(travel.lengths)
        legs = travel.leg(
            jnp.arange(count)[:, None, None], places[None, :, None], places[None, None]
        )
        return Matrices(legs.length, legs.time if travel.has_times else None, profiles=profiles)

    def _neighbours(self) -> Array:
        """Each task's neighbours that lie in the region, padded with random tasks of it."""
        members, count = self._members, self._config.tasks
        Table = tuple[Array, Array]  # all lists end to end, and where each one's next entry goes

        def append(table: Table, near: Array) -> tuple[Table, None]:
            lists, ends = table
            at = jnp.where(near != NO_TASK, ends, lists.size)
            lists = lists.at[at].set(near, mode="drop", unique_indices=True)
            return (lists, ends + (near != NO_TASK)), None

        rng = CounterRng(members.nodes[0]).at(jnp.arange(count * NEIGHBOURS))
        start = rng.below(members.task_count), jnp.arange(count) * NEIGHBOURS
        by_rank = take(self._renumbered, self._whole.neighbours[members.nodes[:count]]).T
        (lists, _), _ = lax.scan(append, start, by_rank)
        return lists.reshape(count, NEIGHBOURS)


def cut_out(whole: Problem, members: Members, config: StaticConfig) -> Problem:
    """A batch of regions, as one problem whose arrays have a leading axis."""
    return jax.vmap(lambda one: _Cutter(whole, one, config).problem())(members)


CUT_OUT = Kernel(cut_out, for_host=False)
