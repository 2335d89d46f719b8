"""A route's load fits its vehicle."""

from jaxvrp_kernels.rule import Sum, pytree


@pytree
class Load(Sum):
    fault = "load"
