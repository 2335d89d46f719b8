"""A task's vehicle offers all that the task needs. Being one of some named vehicles is a skill too.

The tasks' `needs` and the fleet's `offers` have a column for each of the instance's `skill_names`.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy import ndarray

from jaxvrp.model.itinerary import Route
from jaxvrp.model.routes import PAD, Driven
from jaxvrp.model.rules.rule import Encoder, Feature, Rule

_GRAIN = 32  # of the table's sides, so that most instances share a program


class Skills(Rule):
    name = "skills"

    def applies(self) -> bool:
        return "needs" in self.instance.tasks.extras

    def features(self) -> list[Feature]:
        return [Feature("skills", ("regions",))]

    def _barred(self, driven: Driven) -> ndarray:
        table, rows, columns = self.instance.barred
        barred = table[rows[driven.ports % len(rows)], columns[driven.kind, None]]
        return barred & (driven.ports != PAD)

    def _named(self, skills: Any) -> str:
        return " and ".join(self.instance.skill_names[at] for at in np.flatnonzero(skills)[:5])

    def _lacking(self, task: Any, kind: Any) -> ndarray:
        offers = self.instance.fleet.limits["offers"][kind]
        return self.instance.tasks.extras["needs"][task] & (offers == 0)

    def scarcity(self, driven: Driven) -> str:
        route, at = np.nonzero(self._barred(driven))
        tasks = driven.ports[route, at] % len(self.instance.tasks)
        most = self._lacking(tasks, driven.kind[route]).sum(axis=0).argmax()
        return f"room with {self.instance.skill_names[most]}"

    def excess(self, driven: Driven) -> ndarray:
        return self._barred(driven).sum(axis=1)

    def faults(self, route: Route, kind: ndarray) -> Iterator[str]:
        for visit in route.visits:
            if (lacking := self._lacking(visit.task, kind)).any():
                yield f"serves {visit.stop!r}, which needs {self._named(lacking)}"

    def why_unservable(self, task: int, alone: Driven) -> str:
        tasks, trip = self.instance.tasks, alone.ports[0][alone.ports[0] != PAD]
        needs, trip = tasks.extras["needs"][trip % len(tasks)], trip % len(tasks)
        lacking = self._lacking(trip[:, None], alone.kind).any(axis=0)
        row = f"(row {tasks.extras['row'][task]}) " if "row" in tasks.extras else ""
        if (unknown := lacking.all(axis=0)).any():
            wanted, cause = self._named(unknown), "which no vehicle has"
        else:
            wanted, cause = self._named(needs.any(axis=0)), "and no one vehicle has them all"
        return f"{row}needs {wanted}, {cause}; correct it or the fleet"

    def kernel(self, encoder: Encoder) -> Any:
        from jaxvrp_kernels.rules.skills import Skills

        table, rows, columns = self.instance.barred
        table = np.pad(table, [(1, 0), (0, 0)])  # for the nodes that need nothing
        table = np.pad(table, [(0, -side % _GRAIN) for side in table.shape]).astype(np.int8)
        needs = encoder.by_node(rows[encoder.order].astype(np.int32) + 1)
        return Skills(needs, columns[encoder.rows].astype(np.int32), table)
