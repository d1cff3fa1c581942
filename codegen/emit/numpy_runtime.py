"""The part of every emitted NumPy module that is the same for each model.

The emitter copies all that follows the imports. The tables and kernels below stand in for those
that it writes.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

NODES: tuple[str, ...] = ()
PARAMETERS: dict[str, tuple[Any, ...]] = {}
CARDS: dict[str, dict[str, float]] = {}
KERNELS: dict[str, tuple[Any, dict[Any, int]]] = {}
_prepare: Any = None

# COPY FROM HERE
BLOCK = 12_000  # Points per pass, so that the intermediates stay in the cache.
_SKIPPED = np.float64(0.0)


def _test(condition: Any) -> Any:
    """One truth value if all points agree. Otherwise, for many points, a mask of bits."""
    if not isinstance(condition, np.ndarray):
        return condition
    count = np.count_nonzero(condition)
    if count in (0, condition.size):
        return np.bool_(count)
    return (
        np.negative(condition.view(np.int8)).astype(np.int64)
        if condition.size > 1000
        else condition
    )


def _may(test: Any, outcome: bool) -> Any:
    return isinstance(test, np.ndarray) or test == outcome


def _where(test: Any, then: Any, otherwise: Any) -> Any:
    if not isinstance(test, np.ndarray):
        chosen = then if test else otherwise
        return np.float64(chosen) if type(chosen) is float else chosen
    if test.dtype == bool:
        return np.where(test, then, otherwise)
    # np.where branches at each point, which costs several times as much as this.
    first, second = np.asarray(then).view(np.int64), np.asarray(otherwise).view(np.int64)
    if not second.ndim and not second:
        return (first & test).view(float)
    return ((first ^ second) & test ^ second).view(float)


def _real(value: Any) -> Any:
    return np.asarray(value, dtype=float)[()]


def _checked(name: str, value: Any) -> Any:
    if name not in PARAMETERS:
        raise ValueError(f"There is no parameter {name!r}. Choose from {', '.join(PARAMETERS)}.")
    _, allowed, is_allowed = PARAMETERS[name]
    value = _real(value)
    if not np.all(is_allowed(value)):
        raise ValueError(f"{name} is outside its range, {allowed}.")
    return value


def _in_blocks(kernel: Any, x: list[Any], fixed: tuple[Any, ...]) -> list[Any]:
    """Runs a kernel over all points, and gives each result the shape of the inputs."""
    inputs = [*x, *fixed]
    arrays = [at for at, each in enumerate(inputs) if isinstance(each, np.ndarray)]
    shape = np.broadcast_shapes(*(inputs[at].shape for at in arrays))
    if not shape:
        return [np.float64(each) for each in kernel(x, fixed)]
    axis = shape.index(max(shape)) - len(shape)
    step = max(1, BLOCK * shape[axis] // max(1, int(np.prod(shape))))
    arrays = [at for at in arrays if inputs[at].ndim >= -axis and inputs[at].shape[axis] > 1]
    piece = list(inputs)
    results: list[Any] = []
    for start in range(0, max(1, shape[axis]), step):
        part = (..., slice(start, start + step), *[slice(None)] * (-axis - 1))
        for at in arrays:
            piece[at] = inputs[at][part]
        values = kernel(piece[: len(x)], piece[len(x) :])
        results = results or [None] * len(values)
        for at, value in enumerate(values):
            held = results[at]
            if not isinstance(held, np.ndarray):
                # A result takes no memory for as long as it is one number.
                if not isinstance(value, np.ndarray) and (held is None or held == value):
                    results[at] = value
                    continue
                results[at] = np.empty(shape) if held is None else np.full(shape, held)
            results[at][part] = value
    return [np.broadcast_to(each, shape) for each in results]


def _sum(first: Any, second: Any) -> Any:
    for kept, other in ((first, second), (second, first)):
        if other is None or (other.size and not any(other.strides) and other.flat[0] == 0):
            return kept
    return first + second


class Evaluation(NamedTuple):
    """f + dq/dt flows into the device at each node. A derivative that is always 0 has no entry.

    The arrays are read-only, since entries that are equal share their memory.
    """

    f: dict[str, Any]
    q: dict[str, Any]
    df: dict[tuple[str, str], Any]
    dq: dict[tuple[str, str], Any]


class Device:
    """The model at given parameters and ambient temperature in K. All arguments broadcast.

    Methods take `x`, the potential of each node by name. An internal node that the parameters
    collapse may be left out: it then follows its partner, which also takes over its row.
    """

    def __init__(
        self,
        parameters: Any = None,
        temperature: Any = 300.0,
        gmin: Any = 0.0,
        card: str | None = None,
    ) -> None:
        if card is not None and card not in CARDS:
            raise ValueError(f"There is no card {card!r}. Choose from {', '.join(CARDS)}.")
        given = {**(CARDS[card] if card else {}), **(parameters or {})}
        self.parameters = {name: _real(entry[0]) for name, entry in PARAMETERS.items()}
        self.parameters.update({name: _checked(name, value) for name, value in given.items()})
        temperature, gmin = _real(temperature), _real(gmin)
        with np.errstate(all="ignore"):
            prepared = _prepare(self.parameters, temperature, gmin)
        # The last entry only carries the shape, so that an unused parameter broadcasts as well.
        shape = np.broadcast_shapes(*map(np.shape, [temperature, gmin, *self.parameters.values()]))
        self.fixed = (*prepared, np.broadcast_to(0.0, shape)[()])

    def collapsed(self) -> list[tuple[str, ...]]:
        """The pairs of nodes that are one. A node alone is joined to the reference."""
        kernel, places = KERNELS["collapses"]
        joined = kernel([0.0] * len(NODES), self.fixed)
        return [pair for pair, at in places.items() if np.all(joined[at])]

    def values(self, x: Any) -> Evaluation:
        """Currents and charges."""
        return self._evaluation("values", x)

    def linearise(self, x: Any) -> Evaluation:
        """Currents, charges and their derivatives, keyed by (row, node)."""
        return self._evaluation("linearise", x)

    def sensitivities(self, x: Any) -> Evaluation:
        """Currents, charges and their derivatives, keyed by (row, parameter)."""
        if "sensitivities" not in KERNELS:
            raise ValueError("This module was built without parameter derivatives.")
        return self._evaluation("sensitivities", x)

    def outputs(self, x: Any) -> dict[str, Any]:
        """The operating-point outputs."""
        return {name: value for (name,), value in self._run("outputs", x)[0].items()}

    def noise(self, x: Any, frequency: Any = 1.0) -> dict[tuple[str, ...], Any]:
        """Each source's density in A²/Hz, keyed by its name and its nodes."""
        found = self._run("noise", x)[0]
        return {
            key[1:]: density / _real(frequency) ** found["exponent", *key[1:]]
            for key, density in found.items()
            if key[0] == "density"
        }

    def _run(self, name: str, x: Any) -> tuple[dict[Any, Any], dict[str, Any]]:
        if strangers := set(x) - set(NODES):
            raise ValueError(f"There is no node {min(strangers)!r}. Use {', '.join(NODES)}.")
        partner: dict[str, Any] = {node: node for node in x}
        for pair in self.collapsed() * len(KERNELS["collapses"][1]) if len(x) < len(NODES) else ():
            for node, other in (pair, pair[::-1]) if len(pair) == 2 else [(pair[0], None)]:
                if node not in partner and (other is None or other in partner):
                    partner[node] = other and partner[other]
        if missing := [node for node in NODES if node not in partner]:
            raise ValueError(f"Give a potential for {', '.join(missing)}.")
        potentials = [_real(x[partner[node]] if partner[node] else 0.0) for node in NODES]
        kernel, keys = KERNELS[name]
        with np.errstate(all="ignore"):
            results = _in_blocks(kernel, potentials, self.fixed) if keys else []
        return {key: results[at] for key, at in keys.items()}, partner

    def _evaluation(self, name: str, x: Any) -> Evaluation:
        found, partner = self._run(name, x)
        tables: dict[Any, dict[Any, Any]] = {key: {} for key in ("f", "q", "df", "dq")}
        for (part, row, *column), value in found.items():
            ends = [partner[row], *(partner.get(each, each) for each in column)]
            if None not in ends:
                table, key = (
                    (tables["d" + part], tuple(ends)) if column else (tables[part], ends[0])
                )
                table[key] = _sum(value, table.get(key))
        zero = np.broadcast_to(0.0, np.shape(next(iter(found.values()), 0.0)))[()]
        for part in "fq":
            tables[part] = {node: tables[part].get(node, zero) for node in NODES if node in x}
        return Evaluation(**tables)
