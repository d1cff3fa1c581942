"""Two hosts for one recipe: VAForge's language, and plain numbers in mpmath or in doubles."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any

import sympy

import modelspec
from modelspec import Model

_SHARED = ("exp", "log", "sqrt", "sin", "tanh", "atan", "asin", "acos", "sinh", "cosh", "sign")
BOLTZMANN, CHARGE = 1.380649e-23, 1.602176634e-19


class Declaring:
    """Passes each call on to a `Model`."""

    abs, max, min = sympy.Abs, sympy.Max, sympy.Min
    limexp, softplus = modelspec.limexp, modelspec.softplus

    def __init__(self) -> None:
        self.model = Model("random_model")
        self.unit = modelspec.quantity
        self.noise = lambda density, exponent=None: (
            modelspec.white_noise(density)
            if exponent is None
            else modelspec.flicker_noise(density, exponent)
        )

    def __getattr__(self, name: str) -> Any:
        return getattr(sympy if name in _SHARED else self.model, name)

    def cases(self, *arms: tuple[Callable[[], Any], Any]) -> Any:
        return sympy.Piecewise(*((value(), condition) for value, condition in arms))


class Computing:
    """Works the recipe out at given potentials, with `numbers` as mpmath's `mp` or `fp`.

    Nodes are their names. `f` and `q` gather each node's terms.
    """

    abs, max, min = abs, max, min

    def __init__(self, numbers: Any, x: Mapping[str, Any], kelvin: float, gmin: float) -> None:
        self.numbers, self.x, self.gmin = numbers, x, gmin
        self.temperature = numbers.mpf(kelvin)
        self.vt = BOLTZMANN * self.temperature / CHARGE
        self.f: dict[str | None, list[Any]] = defaultdict(list)
        self.q: dict[str | None, list[Any]] = defaultdict(list)
        self.sources: list[tuple[str, str | None, Any, Any]] = []
        self.joined: list[tuple[str, str | None]] = []
        self.outputs: dict[str, Any] = {}
        self.slopes: dict[str, tuple[Any, str]] = {}

    def __getattr__(self, name: str) -> Any:
        if name not in _SHARED:
            raise AttributeError(name)
        return getattr(self.numbers, name)

    def limexp(self, x: Any) -> Any:
        return self.exp(x) if x < 80 else self.exp(80) * (x - 79)

    def softplus(self, x: Any) -> Any:
        log1p = getattr(self.numbers, "log1p", math.log1p)
        return max(x, 0) + log1p(self.exp(-abs(x)))

    def cases(self, *arms: tuple[Callable[[], Any], Any]) -> Any:
        return next(value for value, condition in arms if condition)()

    def unit(self, value: float, unit: str) -> Any:
        return self.numbers.mpf(value)

    def terminals(self, *names: str) -> tuple[str, ...]:
        return names

    def node(self, name: str, **ignored: Any) -> str:
        return name

    thermal_node = node

    def unknown(self, name: str, unit: str) -> Any:
        self._unknown = f"x_{name}"
        return self.voltage(self._unknown)

    def voltage(self, positive: str, negative: str | None = None) -> Any:
        return self.numbers.mpf(self.x.get(positive, 0)) - self.x.get(negative, 0)  # type: ignore[arg-type]

    rise = voltage

    def parameter(self, name: str, default: float, *texts: str, **bounds: Any) -> Any:
        return self.numbers.mpf(default)

    def integer(self, name: str, default: int, text: str, **bounds: Any) -> int:
        return default

    def let(self, name: str, value: Any, **ignored: Any) -> Any:
        return value

    limited = let

    def output(self, name: str, value: Any, unit: str) -> Any:
        self.outputs[name] = value
        return value

    def slope(self, name: str, of: Any, by: str, unit: str) -> None:
        self.slopes[name] = of, by

    def noise(self, density: Any, exponent: Any = 0) -> tuple[Any, Any]:
        return density, exponent

    def branch(
        self, a: str, b: str | None = None, *, current: Any = 0, charge: Any = 0, noise: Any = ()
    ) -> None:
        for node, sign in ((a, 1), (b, -1)):
            self.f[node].append(sign * current)
            self.q[node].append(sign * charge)
        self.sources += [(a, b, *each) for each in noise]

    def heat(self, a: str, b: str | None = None, *, power: Any = 0, energy: Any = 0) -> None:
        self.branch(a, b, current=power, charge=energy)

    def equation(self, unknown: Any, static: Any, stored: Any = 0, *, noise: Any = ()) -> None:
        self.branch(self._unknown, current=static, charge=stored, noise=noise)

    def collapse(self, a: str, b: str | None, *, when: bool) -> None:
        self.joined += [(a, b)] * when

    def resistor(self, a: str, b: str, ohms: Any) -> None:
        self.collapse(a, b, when=ohms == 0)
        if ohms:
            thermal = self.noise(4 * BOLTZMANN * self.temperature / ohms)
            self.branch(a, b, current=self.voltage(a, b) / ohms, noise=[thermal])
