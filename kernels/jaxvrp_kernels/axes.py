"""What an array is indexed by. Rules declare it, so that regions are cut out generically."""

from dataclasses import fields
from enum import Enum
from typing import Annotated, Any

NO_TASK = -1


class Axis(Enum):
    """The first axis of every array in a field."""

    NODE = "an entry for each node"
    VEHICLE = "an entry for each vehicle"
    NODE_LINK = "for each node, the number of a task or `NO_TASK`"
    NONE = "the same in any region"
    NESTED = "a dataclass whose fields declare their own axes"


ByNode = Annotated[Any, Axis.NODE]
ByVehicle = Annotated[Any, Axis.VEHICLE]
NodeLinks = Annotated[Any, Axis.NODE_LINK]
Shared = Annotated[Any, Axis.NONE]
Nested = Annotated[Any, Axis.NESTED]


def declared_axes(dataclass: Any) -> dict[str, Axis]:
    """The axis of each field that is annotated with one."""
    marks = {each.name: getattr(each.type, "__metadata__", ()) for each in fields(dataclass)}
    return {name: mark[0] for name, mark in marks.items() if mark}
