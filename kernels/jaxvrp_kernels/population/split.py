"""Batched route evaluation, and SPLIT: the best cuts of one giant tour into routes."""

from functools import partial

from jaxvrp_kernels import runs
from jaxvrp_kernels.arrays import Array, jax, jnp, lax
from jaxvrp_kernels.balance.penalty import Faults
from jaxvrp_kernels.problem import Problem
from jaxvrp_kernels.runs import Run


def evaluate_routes(problem: Problem, tour: Array, vehicle: Array, widest: int) -> Run:
    """[width - 1, first] the route of `vehicle` with `width` tasks from position `first` on."""
    depot = jnp.full(tour.shape, problem.shape.tasks + vehicle)

    def then(run: Run, last: Array, port: Array) -> Run:
        return runs.join(problem, run, problem.leg(last, port), runs.visit(problem, port, vehicle))

    def extend(state: tuple[Run, Array], shift: Array) -> tuple[tuple[Run, Array], Run]:
        port = jnp.roll(tour, -shift)
        run = then(*state, port)
        return (run, port), then(run, port, depot)

    return lax.scan(extend, (runs.visit(problem, depot, vehicle), depot), jnp.arange(widest))[1]


def _prices(
    problem: Problem, tour: Array, vehicle: Array, penalties: Faults, cap: Array, widest: int
) -> Array:
    """[end, width - 1]: the penalised cost of the route that ends before position `end` + 1."""
    routes = evaluate_routes(problem, tour, vehicle, widest)
    over = {"balance": jnp.maximum(runs.workload(problem, vehicle, routes) - cap, 0)}
    excess = runs.excess(problem, vehicle, routes) | over
    price = penalties.charged(runs.cost(problem, vehicle, routes), excess)
    firsts = jnp.arange(tour.size)[:, None] - jnp.arange(widest)
    return jnp.where(firsts >= 0, price[jnp.arange(widest), firsts], jnp.inf)


def split_unlimited(
    problem: Problem, tour: Array, penalties: Faults, cap: Array, widest: int
) -> Array:
    """The route of each position, with any number of like vehicles. Workloads past `cap` pay."""
    prices = _prices(problem, tour, jnp.int32(0), penalties, cap, widest)

    def reach(recent: Array, price: Array) -> tuple[Array, Array]:
        options = recent + price
        return jnp.roll(recent, 1).at[0].set(options.min()), options.argmin()

    _, widths = lax.scan(reach, jnp.full(widest, jnp.inf).at[0].set(0), prices)

    def retreat(first: Array, at: Array) -> tuple[Array, Array]:
        first = jnp.where(at == first - 1, at - widths[at], first)
        return first, at == first

    _, opens = lax.scan(retreat, problem.task_count, jnp.arange(tour.size), reverse=True)
    return jnp.cumsum(opens) - 1


def split_limited(
    problem: Problem, tour: Array, penalties: Faults, cap: Array, widest: int
) -> Array:
    """The route of each position, using the fleet's vehicles in their order."""
    vehicles, positions = jnp.arange(problem.shape.vehicles), jnp.arange(tour.size)
    firsts = positions[:, None] - jnp.arange(widest)
    alike = _prices(problem, tour, jnp.int32(0), penalties, cap, widest)

    def add_vehicle(best: Array, vehicle: Array) -> tuple[Array, Array]:
        prices = (
            _prices(problem, tour, vehicle, penalties, cap, widest)
            if problem.shape.mixed
            else alike
        )
        options, exists = best[firsts] + prices, vehicle < problem.vehicle_count
        driving = jnp.append(jnp.inf, jnp.where(exists, options.min(axis=1), jnp.inf))
        resting = jnp.where(exists & problem.idle_forbidden, jnp.inf, best)
        widths = jnp.where(driving < resting, jnp.append(0, options.argmin(axis=1) + 1), 0)
        return jnp.minimum(driving, resting), widths

    _, widths = lax.scan(add_vehicle, jnp.full(tour.size + 1, jnp.inf).at[0].set(0), vehicles)
    _, ends = lax.scan(lambda end, w: (end - w[end], end), problem.task_count, widths, reverse=True)
    return (positions[:, None] >= ends).sum(axis=1)


def split(problem: Problem, tours: Array, penalties: Faults, caps: Array, widest: int) -> Array:
    """A batch of tours. The slower limited SPLIT runs only if the fleet requires it."""

    def limited() -> Array:
        return jax.vmap(partial(split_limited, problem, widest=widest))(tours, penalties, caps)

    if problem.shape.mixed:
        return limited()
    routes = jax.vmap(partial(split_unlimited, problem, widest=widest))(tours, penalties, caps)
    used = routes[:, -1:] + 1
    fits = jnp.where(
        problem.idle_forbidden, used == problem.vehicle_count, used <= problem.vehicle_count
    )
    return lax.cond(fits.all(), lambda: routes, lambda: jnp.where(fits, routes, limited()))
