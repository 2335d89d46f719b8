"""Which instances of a batch share the wide form's chains."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

from jaxvrp.engine.backends import Backends
from jaxvrp.engine.clock import Clock
from jaxvrp.engine.devices import Devices
from jaxvrp.engine.regions import RegionEngine
from jaxvrp.engine.shared_devices import SharedDevices
from jaxvrp.errors import InputError
from jaxvrp.model.instance import Instance
from jaxvrp.search.setup import SearchSetup
from jaxvrp.settings import Settings
from jaxvrp_kernels.trees import map_leaves

_MOST_TASKS = 512  # a larger instance has use for all chains
_FEWEST_ON_A_CPU, _FEWEST_ON_A_GPU = 4, 16  # chains of an instance


class Group(NamedTuple):
    """Instances that run at once. One that runs alone has no `size`."""

    indices: list[int]
    size: int = 0  # a multiple of the devices, and the same for all groups of one program
    chains: int = 0  # of one device


def wide_groups(
    instances: Mapping[int, Instance], settings: Settings, devices: Devices
) -> Iterator[Group]:
    alike: dict[tuple[str, int] | int, list[int]] = {}
    for at, instance in instances.items():
        alike.setdefault(_program(instance, settings, devices) or at, []).append(at)
    for program, indices in alike.items():
        if isinstance(program, int) or len(indices) == 1:
            yield Group(indices)
            continue
        chains, fewest = (
            program[1],
            _FEWEST_ON_A_CPU if devices.platform == "cpu" else _FEWEST_ON_A_GPU,
        )
        count = -(-len(indices) // (max(chains // fewest, 1) * devices.count))
        size = -(-len(indices) // (count * devices.count)) * devices.count
        yield from (Group(indices[first::count], size, chains) for first in range(count))


def _program(instance: Instance, settings: Settings, devices: Devices) -> tuple[str, int] | None:
    """What it would compile, and a device's chains. None if it runs alone, or has an error."""
    if len(instance.tasks) > _MOST_TASKS or instance.days > 1:
        return None
    with suppress(InputError):
        goal = settings.solvable_goal(instance)
        if not Backends.choose(goal, "wide", settings.devices).wide:
            return None
        part = SharedDevices(devices, Clock(), members=2, size=2, chains=2).part()
        engine = SearchSetup(goal).engine(
            part, "wide", settings.chains, region=settings.region, parameters=settings.auto
        )
        if not isinstance(engine, RegionEngine):
            problem = engine.encoding.problem()
            return repr(map_leaves(lambda a: (a.shape, a.dtype.name), problem)), engine.chains
    return None
