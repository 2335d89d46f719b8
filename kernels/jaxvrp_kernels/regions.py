"""Cut regions out of a problem, each as a small problem of its own."""

from dataclasses import replace
from typing import Any, NamedTuple

from jaxvrp_kernels.arrays import Array, Values, jax, jnp, lax
from jaxvrp_kernels.dice import Dice
from jaxvrp_kernels.indexing import take
from jaxvrp_kernels.problem import MATRIX_TASKS, NEIGHBOURS, Problem, Shape
from jaxvrp_kernels.sharding import Kernel


class Members(NamedTuple):
    nodes: Values  # [node] the whole problem's node for each of the region's
    task_count: Values
    vehicle_count: Values


def cut_out(whole: Problem, members: Members, shape: Shape) -> Problem:
    return jax.vmap(lambda one: _region(whole, one, shape))(members)


def _region(whole: Problem, members: Members, shape: Shape) -> Problem:
    nodes, own = members.nodes, jnp.arange(shape.nodes)
    real = (own < members.task_count) | (own >= shape.tasks)

    def selected(values: Any) -> Array:
        """An array's length tells whether it is by node or by vehicle."""
        if values.shape == (whole.shape.nodes,):
            return take(values, nodes) * real
        if values.shape == (whole.shape.vehicles,):
            return take(values, nodes[shape.tasks :] - whole.shape.tasks)
        return values

    names = "sums ordered open_ended open_start remoteness demand service work fixed_cost share day"
    arrays = {name: jax.tree.map(selected, getattr(whole, name)) for name in names.split()}
    arrays["site"] = jnp.zeros(0, jnp.int32)  # a region's tables go by node
    ports, turned = nodes, own
    if shape.turnable:
        two_way = (whole.turn(nodes) != nodes) & real
        ports = jnp.concatenate([nodes, nodes + whole.shape.nodes])
        turned = jnp.concatenate([own + two_way * shape.nodes, own])
    if whole.lengths.size or shape.tasks <= MATRIX_TASKS:
        arrays["lengths"] = whole.length(ports[:, None], ports[None]).ravel()
        arrays["points"] = arrays["rounding"] = jnp.zeros(0, jnp.int32)
    else:
        arrays["points"] = whole.points[:, jnp.concatenate([nodes, nodes + whole.shape.nodes])]
    if whole.times.size:
        arrays["times"] = whole.leg(ports[:, None], ports[None]).time.ravel()
    return replace(
        whole, shape=shape, task_count=members.task_count, vehicle_count=members.vehicle_count,
        turned=turned, neighbours=_neighbours(whole, members, shape),
        **arrays,
    )  # fmt: skip


def _neighbours(whole: Problem, members: Members, shape: Shape) -> Array:
    """Those of the whole problem that lie in the region, and then others of its tasks."""
    tasks, own = members.nodes[: shape.tasks], jnp.arange(shape.tasks)
    real = jnp.where(own < members.task_count, tasks, whole.shape.tasks)
    within = jnp.full(whole.shape.tasks, -1).at[real].set(own, mode="drop")

    def append(table: tuple[Array, Array], near: Array) -> tuple[tuple[Array, Array], None]:
        lists, ends = table
        at = jnp.where(near >= 0, ends, lists.size)
        return (lists.at[at].set(near, mode="drop", unique_indices=True), ends + (near >= 0)), None

    others = Dice(members.nodes[0]).at(jnp.arange(shape.tasks * NEIGHBOURS))
    start = others.below(members.task_count), own * NEIGHBOURS
    (lists, _), _ = lax.scan(append, start, take(within, whole.neighbours[tasks]).T)
    return lists.reshape(shape.tasks, NEIGHBOURS)


CUT_OUT = Kernel(cut_out, for_host=False)
