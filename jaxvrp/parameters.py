"""Each method's parameters. The defaults suit short runs; configs/ holds the papers' values."""

from dataclasses import dataclass

from jaxvrp.options import POSITIVE, Options, option

_ANNEAL = "annealing steps a task before the local search; the papers have none"


@dataclass(frozen=True)
class AutoParameters(Options):
    """The default method. A temperature ("heat") is a multiple of a typical leg's cost."""

    RETIRED = (
        "weighted_share",
        "rectangle_share",
        "crossover_share",
        "far_share",
        "mild_share",
        "pressure",
    )
    ANY_STATE_FITS = True

    cost_share: float = option(0.2, "share of the run that first anneals for cost alone", most=1)
    long_share: float = option(0.5, "share of a round's steps for the long chains", most=1)
    long_steps: float = option(250, "mean steps of a long chain, for each task", least=POSITIVE)
    short_chains: int = option(12, "one-round chains a long chain; fewer past 8 cores", most=1000)
    cost_heat: float = option(0.8, "first temperature of the cost phase, in legs", least=POSITIVE)
    long_heat: float = option(0.55, "highest first temperature of a long chain", least=POSITIVE)
    short_heat: float = option(0.3, "highest first temperature of a short chain", least=POSITIVE)
    cold: float = option(0.015, "last temperature, in legs", least=POSITIVE)
    move_share: float = option(0.3, "steps that are moves, not ruin-and-recreate", most=1)
    swap_star_share: float = option(0.2, "steps that are SWAP*, on a core and one day", most=1)
    removals: float = option(8, "mean tasks removed by a ruin", least=1, most=30)
    bulky_share: float = option(0.1, "ruins that repack bulky stops, if any, on a core", most=1)
    feasible_share: float = option(0.4, "share of plans within a constraint to aim for", most=1)
    fleet_share: float = option(0.85, "chains with a bound that may not add a route", most=1)
    fewer_share: float = option(0.4, "those that try a route fewer than the front has", most=1)
    fair_share: float = option(0.25, "long chains whose bound leans to the fair end", most=1)
    beyond_share: float = option(0.08, "chains whose bound lies past the fairest plan", most=1)
    walk_share: float = option(0.4, "up to 40 stops: short chains that walk at random", most=1)
    level_share: float = option(0.4, "with optimal tours: chains held at a dear cost", most=1)
    warm_start: bool = option(True, "start chains from the archive")
    harvest: bool = option(True, "keep the plans met on the way")
    pool: bool = option(True, "put a cheap plan together from the routes met, where they are short")
    region: int = option(256, "least tasks in a core's region of a plan; 0 searches it whole")
    region_cost_share: float = option(0.4, "share of a run by regions that seeks cost", most=1)
    finish_share: float = option(0.5, "share of the rest that refines whole plans", most=1)
    team: int = option(0, "wide form: chains that share a subproblem; 0 is the root of --chains")
    mating: float = option(1.0, "wide form: chance to select and recombine after a block", most=1)
    mingling: float = option(0.3, "wide form: short chains' mates from nearby subproblems", most=1)


@dataclass(frozen=True)
class GeneticParameters(Options):
    """The hybrid genetic search under `hrs` and `ecm`."""

    population: int = option(8, "plans that survive a generation (μ)", least=2, most=1000)
    children: int = option(8, "children a generation (λ)", least=1, most=1000)
    elite: int = option(4, "plans that diversity cannot displace")
    closest: int = option(3, "neighbours that measure a plan's diversity", least=1)
    feasible_share: float = option(0.4, "share of feasible children to aim for (ξ)", most=1)
    repair: float = option(0.5, "chance to repair an infeasible child", most=1)
    granularity: int = option(28, "neighbours that a move may pair a task with", least=1, most=56)
    anneal: float = option(50, _ANNEAL)
    first_patience: int = option(24, "fruitless children that end the first subproblem", least=1)
    patience: int = option(8, "fruitless children that end a later one", least=1)
    subproblems: int = option(0, "subproblems to solve; 0 goes on to the end of the budget")
    warm_start: bool = option(True, "inherit the population of the nearest solved subproblem")
    harvest: bool = option(True, "keep every plan met, not only each subproblem's best")


@dataclass(frozen=True)
class HrsParameters(GeneticParameters):
    """Heuristic rectangle splitting."""

    rectangles: int = option(2, "rectangles in work at once", least=1, most=1000)


@dataclass(frozen=True)
class EcmParameters(GeneticParameters):
    """The classical ε-constraint method."""

    step: float = option(0.01, "how far each bound lies below the last balance", least=POSITIVE)


@dataclass(frozen=True)
class MoeadParameters(Options):
    """Iterated local search with decomposition (ILS/D)."""

    weights: int = option(32, "weight vectors (N)", least=2, most=10_000)
    neighbourhood: float = option(0.1, "share of them that a new plan may replace (α)", most=1)
    kicks: int = option(4, "most random moves of a perturbation", least=1)
    anneal: float = option(30, _ANNEAL)
    interval: int = option(10, "generations between updates of the resource allocation", least=1)


@dataclass(frozen=True)
class PlsParameters(Options):
    """Pareto local search."""

    pool: int = option(0, "plans in a starting pool; 0 is one for each task, up to 200")
    candidates: float = option(0.1, "length of the savings' candidate list, by tasks", most=1)
    explored: int = option(10, "plans of a pool that are searched from", least=1)
    move_iterations: int = option(6, "most iterations of the move search (M); 0 is no limit")
    swap_iterations: int = option(4, "most iterations of the swap search (M); 0 is no limit")
    anneal: float = option(300, _ANNEAL)
    random_starts: bool = option(False, "random plans in place of savings (P-LS-0)")


@dataclass(frozen=True)
class Nsga2Parameters(Options):
    """A memetic NSGA-II."""

    population: int = option(64, "plans that survive a generation", least=2, most=10_000)
    mutation: float = option(0.4, "chance of a random move in a child", most=1)
    anneal: float = option(10, _ANNEAL)
    descent: float = option(1.0, "chance that local search improves a child", most=1)


@dataclass(frozen=True)
class MdlnsParameters(Options):
    """Multi-directional large neighbourhood search, for weeks."""

    steps: int = option(3000, "steps of one large neighbourhood search", least=1)
    heat: float = option(0.3, "first temperature, in legs", least=POSITIVE)


@dataclass(frozen=True)
class ExactParameters(Options):
    """The exact methods."""

    algorithm: str = option(
        "auto", "how a front is proven", ("auto", "window", "boxes", "compact", "3d", "2d")
    )
    most_routes: int = option(
        500_000, "candidate routes past which an instance is refused", least=1
    )
    capacity_cuts: bool = option(False, "week: bound the number of routes by the demand (CC)")
    subtour_size: int = option(3, "week: forbid cycles of up to this many customers (ST)", most=3)
    symmetry_breaking: bool = option(True, "week: order the drivers (SB)")
    time_cuts: bool = option(False, "week: forbid orders that break the spread bound (TC)")
