"""Which properties of rules each form and method supports. All refusals of rules follow from it."""

from typing import NamedTuple

from jaxvrp.errors import InputError
from jaxvrp.model.instance import Instance
from jaxvrp.model.rules import FEATURES
from jaxvrp.model.rules.rule import Feature, Property


class Support(NamedTuple):
    """A way to search, and the properties that it can handle."""

    title: str
    properties: Property

    def takes(self, feature: Feature) -> bool:
        return not feature.properties & ~self.properties

    def obstacle(self, instance: Instance) -> str:
        """The name of the instance's first feature that it cannot take, if there is one."""
        return next((f.name for f in FEATURES if not self.takes(f) and f.is_used(instance)), "")


_SUMMARIES = Property.DEPENDS_ON_ORDER | Property.DEPENDS_ON_VEHICLE
_OF_A_DAY = _SUMMARIES | Property.ONE_DAY_TIMES

REGIONS = Support("Regions", ~Property.NONE)
WIDE_FORM = Support("Wide form", _OF_A_DAY | Property.OWN_TRAVEL | Property.OPTIONAL_REQUESTS)
WEEKS = Support("Weeks", _SUMMARIES | Property.OWN_TRAVEL | Property.NEEDS_WHOLE_ROUTE)
PAPERS_METHODS = Support("The papers' methods", _OF_A_DAY | Property.OWN_TRAVEL)
KERNELS = Support("`jaxvrp.kernels`", _OF_A_DAY)
OPTIMAL_TOURS = Support("`--tours optimal`", Property.DEPENDS_ON_VEHICLE)
EXACT_DAY = Support("`exact`, one day", Property.NONE)
SUPPORTS = (REGIONS, WIDE_FORM, WEEKS, PAPERS_METHODS, KERNELS, OPTIMAL_TOURS, EXACT_DAY)


def support_table() -> str:
    """The table of docs/rules.md, in Markdown. Features with equal properties share a row."""
    alike: dict[Property, list[Feature]] = {}
    for feature in sorted(FEATURES, key=lambda each: each.properties.value):
        alike.setdefault(feature.properties, []).append(feature)
    rows = [["Rules", *(support.title for support in SUPPORTS)], ["---"] * (1 + len(SUPPORTS))]
    for features in alike.values():
        names = ", ".join(feature.name for feature in features)
        cells = ("Yes" if support.takes(features[0]) else "No" for support in SUPPORTS)
        rows.append([names[0].upper() + names[1:], *cells])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def check_week(instance: Instance) -> None:
    """Refuse a week with a rule that weeks cannot take."""
    if instance.days > 1 and (feature := WEEKS.obstacle(instance)):
        raise InputError(
            f"{instance.name} has several days, and a week cannot handle {feature}; leave them "
            "out, or plan each day alone."
        )
