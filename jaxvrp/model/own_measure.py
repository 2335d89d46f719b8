"""A user's JAX function of the workloads, as a balance measure.

The kernels trace it in float32. The host runs it under XLA in float64, like all its evaluations.
"""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any, Literal

import numpy as np
from numpy import ndarray

from jaxvrp.errors import InputError, first_line
from jaxvrp_kernels.arrays import Array, Values, jax, jnp
from jaxvrp_kernels.balance.measures import MEASURES, Measure

BalanceFunction = Callable[[Array, Array], Array]

_TAKEN = {
    *MEASURES,
    "cost",
    "plan",
    "routes",
    "unserved",
    "vehicles",
    "seed",
    "epsilon",
    "instance",
}
_UNDEFINED = 1e18  # what the kernels count where the function has no finite value
_PLANS_A_CALL, _FEWEST_ENTRIES = 64, 32  # so that XLA compiles for few shapes
_PROBE_MEANS, _PROBE_ROUTES = np.geomspace(0.3, 3e5, 13), 8


@dataclass(frozen=True, repr=False)
class OwnMeasure(Measure):
    """It is known by what it computes, since two functions may have one name."""

    of: Callable[[Values, Values, Values], Values] = field(compare=False)
    signature: tuple[float, ...] = ()  # its values on fixed workloads, which results store
    digest: str = ""  # of its code and constants, as the kernels trace it
    is_own = True

    def __repr__(self) -> str:
        return f"OwnMeasure({self.name!r}, {self.bounds!r}, {self.digest!r})"

    def traced(self, vehicles: int) -> "OwnMeasure":
        """With the digest that finds its stored programs, for kernels with so many vehicles."""
        assert isinstance(self.of, _Batched)
        return replace(self, digest=self.of.digest(vehicles))


def _absent(workloads: ndarray, used: ndarray, target: float) -> ndarray:
    return np.full(workloads.shape[:-1], np.nan)


def stored_measure(name: str, signature: Sequence[float]) -> OwnMeasure:
    """The measure of a saved front. It lacks the function, so it can score no other plan."""
    return OwnMeasure(name, _absent, f"the measure {name}", 0, signature=tuple(signature))


class _Batched:
    """The function over any leading axes, with one entry for each vehicle of a fixed fleet."""

    def __init__(self, function: BalanceFunction, name: str, vehicles: int | None) -> None:
        self._function, self._name, self._vehicles = function, name, vehicles
        self.digest, self._for_host = cache(self._digest), cache(self._compiled_for_host)

    def _compiled_for_host(self, entries: int) -> Callable[..., Array]:
        from jaxvrp.model.double_precision import in_float64  # it imports JAX

        return jax.jit(jax.vmap(in_float64(self._one, *_shapes(entries))))

    def _digest(self, vehicles: int) -> str:
        code = jax.jit(self.__call__).lower(*_shapes(vehicles)).as_text()
        return hashlib.sha256(code.encode()).hexdigest()

    def __reduce__(self) -> tuple:
        """A stored program holds its `StaticConfig`, and a function may not pickle."""
        return _unpickled, ()

    def __call__(self, workloads: Values, used: Values, target: Values = 0) -> Values:
        if isinstance(workloads, ndarray):
            return self._on_host(workloads, used)
        entries = self._vehicles or workloads.shape[-1]
        arguments = (_resized(jnp, each, entries) for each in jnp.broadcast_arrays(workloads, used))
        values = jnp.vectorize(self._one, signature="(v),(v)->()")(*arguments)
        return jnp.where(abs(values) < _UNDEFINED, values, _UNDEFINED)

    def _one(self, workloads: Array, used: Array) -> Array:
        value = jnp.asarray(self._function(workloads, used))
        if value.shape:
            raise InputError(
                f"The balance function {self._name} returns an array of shape {value.shape}; "
                "return one number."
            )
        return value.astype(workloads.dtype)

    def _on_host(self, workloads: ndarray, used: ndarray) -> ndarray:
        """A plan that is checked may have more routes than the fleet, and all of them count."""
        width = workloads.shape[-1]
        rows = [each.reshape(-1, width) for each in np.broadcast_arrays(workloads * 1.0, used)]
        needed = int(np.flatnonzero(rows[1].any(axis=0)).max(initial=0)) + 1
        entries = max(self._vehicles or max(1 << (width - 1).bit_length(), _FEWEST_ENTRIES), needed)
        count = len(rows[0])
        calls = max(-(-count // _PLANS_A_CALL), 1)
        parts = [
            np.resize(_resized(np, each, entries), (calls, _PLANS_A_CALL, entries)) for each in rows
        ]
        try:
            compiled = self._for_host(entries)
            with jax.enable_x64(True), jax.default_device(jax.local_devices(backend="cpu")[0]):
                values = np.concatenate([compiled(*pair) for pair in zip(*parts, strict=True)])
        except InputError:
            raise
        except Exception as error:
            cause = first_line(error)
            raise InputError(
                f"The balance function {self._name} fails under jax.jit ({cause}); write it with "
                "jax.numpy, for the two arrays workloads and used."
            ) from error
        return values[:count].reshape(workloads.shape[:-1])


def _shapes(entries: int) -> list[Any]:
    return [jax.ShapeDtypeStruct((entries,), kind) for kind in (np.float32, bool)]


def _unpickled() -> Callable[..., ndarray]:
    return _absent


def _resized(xp: Any, values: Values, entries: int) -> Values:
    if (lacking := entries - values.shape[-1]) <= 0:
        return values[..., :entries]
    return xp.concatenate([values, xp.zeros((*values.shape[:-1], lacking), values.dtype)], axis=-1)


class OwnFunction:
    """A function as the options hold it. A batch of instances tries it once for each fleet size."""

    def __init__(self, function: BalanceFunction) -> None:
        self.measure = cache(partial(_measure, function))


def _measure(function: BalanceFunction, vehicles: int | None) -> OwnMeasure:
    """Trying the function on workloads of many sizes tells which side of them it limits."""
    name = _name_of(function)
    of = _Batched(function, name, vehicles)
    probes = _PROBE_MEANS[:, None] * np.geomspace(0.6, 1.5, vehicles or _PROBE_ROUTES)
    used = np.ones(probes.shape, bool)
    if not np.isfinite(values := of(probes, used)).any():
        raise InputError(
            f"The balance function {name} gives no finite number; an unused vehicle has the "
            "workload 0, so mask it with `used`."
        )
    if not vehicles:
        padded = of(*(_resized(np, each, 2 * _FEWEST_ENTRIES) for each in (probes, used)))
        if not np.allclose(padded, values, equal_nan=True):
            raise InputError(
                f"The balance function {name} depends on the number of unused entries; mask them "
                "with `used`, or fix the fleet with vehicles=."
            )

    def rises(route: int, factor: float) -> bool:
        changed = probes.copy()
        changed[:, route] *= factor
        return bool((of(changed, used) > values + 1e-9 * abs(values)).any())

    bounds: Literal["both", "above", "below"] = "both"
    if (by_longest := rises(-1, 1.5)) != rises(0, 0.5):
        bounds = "above" if by_longest else "below"
    signature = tuple(np.where(np.isfinite(values), values, 0).tolist())
    return OwnMeasure(name, of, f"the measure {name}", 0, bounds, signature=signature)


def _name_of(function: Any) -> str:
    """A name for its column, which no other column has."""
    name = str(getattr(getattr(function, "func", function), "__name__", ""))
    if not name.isidentifier():
        return "balance"
    return f"own-{name}" if name.lower() in _TAKEN else name
