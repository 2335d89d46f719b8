"""One file a rule. Operators join summaries and add up priced excess, and name no rule."""

from jaxvrp_kernels.problem import Shape
from jaxvrp_kernels.rule import Rule
from jaxvrp_kernels.rules.duration import Duration
from jaxvrp_kernels.rules.load import Load
from jaxvrp_kernels.rules.time_windows import TimeWindows


def rules_of(shape: Shape) -> tuple[Rule, ...]:
    """The rules that are compiled in, so that an instance pays only for its own."""
    present: list[tuple[Rule, bool]] = [
        (Load(), True),
        (Duration(), shape.limited),
        (TimeWindows(), shape.timed),
    ]
    return tuple(rule for rule, wanted in present if wanted)
