"""Many instances under one budget. One that fails does not cost the others.

On the cores, each instance gets a core and its part of the time. In the wide form, instances of
like size run at once, and share the device's chains.
"""

import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import wait
from dataclasses import replace
from functools import partial
from math import inf
from pathlib import Path
from threading import Lock
from typing import Any, Generic, NamedTuple, TypeVar

from jaxvrp.arguments import expect
from jaxvrp.engine import runtime
from jaxvrp.engine.backends import Backends
from jaxvrp.engine.clock import Clock, ClockPart, in_background
from jaxvrp.engine.cores import Cores
from jaxvrp.engine.devices import Devices
from jaxvrp.errors import InputError, InputWarning, NoFeasiblePlan, Stopped
from jaxvrp.model.instance import Instance
from jaxvrp.settings import Settings

Result = TypeVar("Result")

# A small day with a handful of rounds has its cheapest plan at once, and lacks its fair end.
BRIEF_PARAMETERS = {
    "cost_share": 0.02,
    "long_share": 0.1,
    "short_chains": 15,
    "short_heat": 0.8,
    "swap_star_share": 0.35,
    "feasible_share": 0.7,
    "fleet_share": 0.4,
    "beyond_share": 0.2,
    "walk_share": 0,
}
_SMALL_DAY = range(13, 41)  # tasks; with fewer, the usual search finds the whole front
_BRIEF = 1  # seconds of a core


class Share(NamedTuple):
    """What one instance gets. Without `backends`, its settings choose them."""

    settings: Settings
    clock: Clock
    backends: Backends | None = None


class _Batch(Generic[Result]):
    """The instances that are still waiting, and the results of the others."""

    def __init__(
        self,
        instances: Sequence[Any],
        settings: Settings,
        clock: Clock,
        work: Callable[[int, Share], Result],
    ) -> None:
        self._settings, self._clock, self._work = settings, clock, work
        self.results: dict[int, Result | Exception] = {}
        self._waiting: dict[int, Instance] = {}
        for at, instance in enumerate(instances):
            try:
                expect(instance, Instance, "A batch takes instances, which jaxvrp.read makes")
                self._waiting[at] = instance
            except InputError as error:
                self.results[at] = instance if isinstance(instance, InputError) else error

    def run(self) -> None:
        settings = self._settings
        if settings.method != "exact" and (
            settings.form == "wide" or settings.form == "auto" and runtime.gpus()
        ):
            self._run_wide()
        if self._waiting:
            self._run_on_cores()

    def _size(self, indices: Any) -> int:
        return sum(len(self._waiting[at].tasks) for at in indices)

    def _take(self, indices: Sequence[int], at_once: int = 1) -> ClockPart:
        """The time for these waiting instances, by their tasks, where so many run `at_once`."""
        part = min(at_once * self._size(indices) / self._size(self._waiting), 1)
        for at in indices:
            del self._waiting[at]
        return ClockPart(self._clock, part, len(indices))

    def _solve(self, at: int, share: Share) -> None:
        if 0 < share.clock.seconds < inf:  # the papers' methods size their rounds by it
            share = share._replace(settings=replace(share.settings, time=share.clock.seconds))
        try:
            if self._clock.interrupted:
                raise Stopped
            self.results[at] = self._work(at, share)
        except Stopped:
            self.results[at] = NoFeasiblePlan("Interrupted before there was a result.")
        except MemoryError:
            self.results[at] = InputError("The machine ran out of memory; solve this one alone.")
        except Exception as error:  # whatever it is, the caller gets it, with the other fronts
            self.results[at] = error

    def _run_on_cores(self) -> None:
        """The largest go first, so that the cores end together."""
        settings, lock = self._settings, Lock()
        cores = Cores.find(settings.devices).threads
        workers = min(cores, len(self._waiting))
        own = replace(settings, devices=cores // workers)
        brief = replace(own, auto=own.auto.with_defaults(BRIEF_PARAMETERS))
        backends = Backends(None, Cores(cores // workers, workers))
        order = iter(sorted(self._waiting, key=lambda at: -self._size([at])))

        def work() -> None:
            while True:
                with lock:
                    if (at := next(order, None)) is None:
                        return
                    instance, clock = self._waiting[at], self._take([at], workers)
                small = instance.days == 1 and len(instance.tasks) in _SMALL_DAY
                is_brief = small and clock.seconds * (cores // workers) < _BRIEF
                self._solve(at, Share(brief if is_brief else own, clock, backends))

        self._in_threads([work] * workers)

    def _run_wide(self) -> None:
        from jaxvrp.engine.shared_devices import SharedDevices  # these import JAX
        from jaxvrp.solving.wide_groups import wide_groups

        settings, devices = self._settings, Devices.find(self._settings.devices)

        def work(at: int, share: Share, shared: SharedDevices) -> None:
            try:
                self._solve(at, share)
            finally:
                shared.leave()

        for indices, size, chains in list(wide_groups(self._waiting, settings, devices)):
            clock = self._take(indices)
            if not size:
                self._solve(indices[0], Share(settings, clock))
                continue
            shared = SharedDevices(devices, clock, len(indices), size, chains)
            own = replace(settings, chains=chains * devices.count // size)
            share = Share(own, clock, Backends(shared.part(), None, devices.note))
            self._in_threads([partial(work, at, share, shared) for at in indices])

    def _in_threads(self, calls: Sequence[Callable[[], None]]) -> None:
        futures = list(map(in_background, calls))
        try:
            while wait(futures, 0.2).not_done:  # so that signals are heard
                pass
        except BaseException:
            self._clock.interrupted = True
            raise
        for future in futures:
            future.result()


def run_batch(
    instances: Sequence[Any], settings: Settings, clock: Clock, work: Callable[[int, Share], Result]
) -> list[Result | Exception]:
    """For each instance, what `work` makes of its index and share, or else the error.

    An `InputError` may stand in for an instance that could not be read.
    """
    batch = _Batch(instances, settings, clock, work)
    batch.run()
    return [batch.results[at] for at in range(len(instances))]


def names_of(sources: Sequence[Any]) -> list[str]:
    """For instances or their files: names that differ, and that suit a folder."""
    files = (each.name if isinstance(each, Instance) else each for each in sources)
    stems = [Path(file).stem.lstrip(".") if isinstance(file, str) else "" for file in files]
    stems = [stem or "instance" for stem in stems]
    names, counts = list[str](), Counter(stem.casefold() for stem in stems)
    for number, stem in enumerate(stems, 1):
        name = stem
        while counts[name.casefold()] > (name == stem):
            name += f"-{number}"
        counts[name.casefold()] += name != stem
        names.append(name)
    return names


def warn_of_failures(names: Sequence[str], results: Sequence[Any]) -> None:
    for name, result in zip(names, results, strict=True):
        if isinstance(result, Exception):
            warnings.warn(f"{name} has no front: {result}", InputWarning, stacklevel=3)
