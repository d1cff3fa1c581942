"""The part of every emitted NumPy module that is the same for each model.

The emitter copies all that follows the imports. The tables and kernels below stand in for those
that it writes.
"""

from __future__ import annotations

import warnings
from typing import Any, NamedTuple

import numpy as np

NODES: tuple[str, ...] = ()
PARAMETERS: dict[str, tuple[Any, ...]] = {}
CARDS: dict[str, dict[str, float]] = {}
ALIASES: dict[str, str] = {}
WATCHED: tuple[str, ...] = ()
RULES: list[tuple[bool, str]] = []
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


def _loop(goes_on: Any, one_pass: Any, passes: int, count: int, *arguments: Any) -> list[Any]:
    """Each point leaves the loop by itself, and then keeps its states."""
    states, others = list(map(_real, arguments[:count])), list(map(_real, arguments[count:]))
    for _ in range(passes):
        (going,) = goes_on(states + others)
        if not np.any(going):
            break
        pairs = zip(one_pass(states + others), states, strict=True)
        is_all = np.all(going)
        states = [_real(new if is_all else np.where(going, new, old)) for new, old in pairs]
    return states


def _settled(given: Any) -> dict[str, Any]:
    """Every parameter's value, and for the watched ones whether they were given."""
    values = {name: _real(entry[0]) for name, entry in PARAMETERS.items()}
    values |= {f"$param_given({name})": np.float64(0) for name in WATCHED}
    for written, value in given.items():
        name = written if written in PARAMETERS else str(written).lower()
        if (name := ALIASES.get(name, name)) not in PARAMETERS:
            known = ", ".join(PARAMETERS)
            raise ValueError(f"There is no parameter {written!r}. Choose from {known}.")
        if getattr(value, "is_unset", False):
            continue
        default, allowed, is_allowed = PARAMETERS[name]
        value = _real(np.array(value, dtype=float))
        is_usual = value == default
        if name in WATCHED:
            is_usual = np.isnan(value)
            values[f"$param_given({name})"] = _real(~is_usual)
            value = _real(np.where(is_usual, default, value))
        if not (is_allowed(value) | is_usual).all():
            raise ValueError(f"{name} is outside its range, {allowed}.")
        values[name] = value
    return values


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

    Where the model can tell whether a parameter was given, NaN says that it was not. Values that
    the model refuses raise ValueError, unless `strict` is off: `refused` then marks them.
    """

    def __init__(
        self,
        parameters: Any = None,
        temperature: Any = 300.0,
        gmin: Any = 0.0,
        card: str | None = None,
        strict: bool = True,
    ) -> None:
        if card is not None and card not in CARDS:
            raise ValueError(f"There is no card {card!r}. Choose from {', '.join(CARDS)}.")
        values = _settled({**(CARDS[card] if card else {}), **(parameters or {})})
        temperature, gmin = _real(temperature), _real(gmin)
        with np.errstate(all="ignore"):
            prepared = _prepare(values, temperature, gmin)
        # The last entry only carries the shape, so that an unused parameter broadcasts as well.
        shape = np.broadcast_shapes(*{np.shape(v) for v in (temperature, gmin, *values.values())})
        self.fixed = (*prepared, np.broadcast_to(0.0, shape)[()])
        self.parameters = {name: values[name] for name in PARAMETERS} | self._unbiased("defaults")
        self.refused: Any = np.False_
        for at, holds in self._unbiased("rules").items():
            is_error, message = RULES[int(at)]
            self.refused = self.refused | (holds & is_error)
            if strict and np.any(holds):
                if is_error:
                    raise ValueError(message)
                warnings.warn(message, stacklevel=2)

    def initial(self) -> dict[str, Any]:
        """The potential of each node that is held at DC, in place of its row."""
        return self._unbiased("initial")

    def _unbiased(self, name: str) -> dict[str, Any]:
        kernel, places = KERNELS[name]
        found = kernel([0.0] * len(NODES), self.fixed)
        return {key: found[at] for (key,), at in places.items()}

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
