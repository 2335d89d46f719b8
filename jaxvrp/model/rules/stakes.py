"""Tasks that may be left out. No route breaks this rule; the goal counts what a plan forfeits."""

from typing import Any

import numpy as np

from jaxvrp.model.rules.rule import Encoder, Feature, Rule


class Stakes(Rule):
    name = "stakes"

    def applies(self) -> bool:
        return self.instance.allow_unserved or "prize" in self.instance.tasks.extras

    def features(self) -> list[Feature]:
        name = "unserved stops" if self.instance.allow_unserved else "prizes"
        return [Feature(name, ("regions", "other methods", "optimal tours"))]

    def kernel(self, encoder: Encoder) -> Any:
        from jaxvrp_kernels.rules.stakes import Priorities, Prizes

        twins = list[Any]()
        if "prize" in encoder.tasks.extras:
            prizes = encoder.units.costs(np.nan_to_num(encoder.tasks.prizes))
            twins.append(Prizes(encoder.by_node(prizes), None))
        if self.instance.allow_unserved:
            stakes = self.instance.stakes[encoder.order].astype(np.int32)
            twins.append(Priorities(encoder.by_node(stakes), None))
        return twins
