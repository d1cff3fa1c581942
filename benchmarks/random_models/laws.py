"""Laws of one pure number, in the forms that people write. Each rises, is zero at zero, and has
a slope there."""

from __future__ import annotations

import random
from collections.abc import Callable
from typing import Any


class Kit:
    """A host, and seeded choices of the ways to write a number or an intermediate."""

    def __init__(self, host: Any, seed: int) -> None:
        self.host, self.random, self._names = host, random.Random(seed), 0

    def __getattr__(self, name: str) -> Any:
        return getattr(self.host, name)

    def name(self, stem: str) -> str:
        self._names += 1
        return f"{stem}{self._names}"

    def pick(self, *choices: Any) -> Any:
        return self.random.choice(choices)

    def chance(self, share: float) -> bool:
        return self.random.random() < share

    def given(self, value: float, unit: str = "", **bounds: float) -> Any:
        return self.parameter(self.name("p"), value, unit, "A value", **(bounds or {"above": 0}))

    def number(self, *choices: float, **bounds: float) -> Any:
        """A literal or a parameter."""
        value = self.pick(*choices)
        return self.given(value, **bounds) if self.chance(0.6) else value

    def named(self, value: Any, share: float = 0.4) -> Any:
        return self.let(self.name("u"), value) if self.chance(share) else value

    def whole(self, *choices: int) -> Any:
        bounds = {"minimum": min(choices), "maximum": max(choices)}
        return self.integer(self.name("n"), self.pick(*choices), "A count", **bounds)


Law = Callable[[Kit, Any], Any]


def _even_part(k: Kit, x: Any) -> Any:
    """A rising function of a size, which is zero at zero."""
    width, order = k.number(0.05, 0.3, 1.7), k.number(1.0, 1.0, 1.5, 2.0, minimum=1, maximum=3)
    return k.pick(
        lambda: x**order,
        lambda: 1 - k.exp(-x / width),
        lambda: k.log(1 + x / width),
        lambda: k.tanh(x / width),
        lambda: k.sqrt(width + x) - k.sqrt(width),
        lambda: x / (width + x),
        lambda: k.min(x, 40 * width) + k.log(k.cosh(x)),
        lambda: k.atan(x) + x * k.sqrt(x),
    )


def _odd(k: Kit, x: Any) -> Any:
    state = k.random.getstate()

    def part(size: Any) -> Any:
        """The same function each time, with parameters of its own."""
        k.random.setstate(state)
        return _even_part(k, size)

    form = k.random.randrange(6)
    if form == 0:
        return k.named(k.sign(x)) * part(k.named(k.abs(x)))()
    if form == 1:
        return k.sign(3 * x) * part(k.sqrt(k.named(x**2)))()
    if form == 2:
        return part(k.max(x, 0))() - part(k.max(-x, 0))()
    if form == 3:
        return part(k.named(k.max(x, 0)))() - part(-k.min(x, 0))()
    above, below = part(x), part(-x)
    if form == 4:
        return k.cases((above, x > 0), (lambda: -below(), x < 0), (lambda: 0, True))
    return k.cases((above, x > 0), (lambda: 0, True)) - k.cases((below, x < 0), (lambda: 0, True))


def _clipped(k: Kit, x: Any) -> Any:
    edge = k.number(0.2, 0.45)
    over = k.pick(
        lambda: k.max(x - edge, 0),
        lambda: k.max(x, edge) - edge,
        lambda: k.cases((lambda: x - edge, x > edge), (lambda: 0, True)),
        lambda: (x + k.abs(x)) / 2,
        lambda: k.max(x, edge) / edge - 1,
    )()
    over, order = k.named(over), k.number(1.5, 2.0, 2.5, minimum=1.5, maximum=3)
    return k.pick(
        lambda: over * k.sqrt(over),
        lambda: over**order,
        lambda: k.sqrt(over**3),
        lambda: over * k.acos(1 / (1 + over)),
    )()


def _saturating(k: Kit, x: Any) -> Any:
    order = k.number(1.0, 2.0, 1.4, minimum=1, maximum=4)
    return x / (1 + k.abs(x / k.number(0.4, 2.0)) ** order) ** (1 / order)


def _far_knee(k: Kit, x: Any) -> Any:
    """sympy pulls constants such as 1e-520 out of these."""
    far, width = k.pick(18.0, 33.0, 75.0), k.pick(0.026, 0.05)
    u = k.named(k.min(k.max(x, -3), 3) + far, 1)
    return k.pick(
        lambda: k.exp((u - (far + 3.1)) / width) - k.exp(-(far + 3.1) / width),
        lambda: width * k.log(1 + k.exp((u - (far + 2.9)) / width)),
        lambda: 0.1 / (1 + k.exp(-(u - (far + 2.9)) / width)),
    )()


def _extreme(k: Kit, x: Any) -> Any:
    size = k.pick(1e-30, 1e27, 1e-60, 3e-120, 1e170)
    a, b, c, d = (k.given(share * size) for share in (0.98, 1.0, 2.0, 2.1))
    order = k.pick(3, 7, 13)
    return k.pick(
        lambda: x * (a / b) ** order,
        lambda: x * (a / b) * (c / d) * (a / d),
        lambda: (k.named(k.tanh(x) * size, 1) / size) ** order,
        lambda: (k.named(k.tanh(x) * a, 1) / b) ** order,
        lambda: k.named(a * x, 1) / k.named(b * k.sqrt(1 + x**2), 1),
        lambda: x * (k.named(a * (2 + k.tanh(x) ** 2), 1) / (2.5 * size)) ** 6.5,
    )()


def _chosen(k: Kit, x: Any) -> Any:
    count = k.whole(1, 2, 3)
    test = k.pick(lambda: count == 2, lambda: count != 1, lambda: 2 * count == 2, lambda: count > 2)
    return k.cases((lambda: k.atan(x) / count, test()), (lambda: x * count / 4, True))


def _inversion(k: Kit, x: Any) -> Any:
    def charge(level: Any) -> Any:
        return k.sqrt(k.softplus((level - 0.4) / 0.05) ** 2 + 0.25) - 0.5

    return 0.05 * (charge(x) - charge(0 * x))


def _redundant(k: Kit, x: Any) -> Any:
    """Forms that tempt a compiler to simplify them."""
    p, u = k.number(0.7, 3.0), k.named(2 + k.tanh(x) ** 2, 1)
    return k.pick(
        lambda: x * k.named(1 + 1 / u, 1) * u / 4,
        lambda: x * k.named(k.named(1 + 1 / p, 1) * p, 1) / 2,
        lambda: x * k.named((u + 1) / u, 1) + k.tanh(x) / u + k.atan(x) / u,
        lambda: x * k.asin(k.named(k.sin(u), 1)) / 2 + x,
        lambda: x * k.sqrt(k.named(-u, 1) * k.named(-u, 1)) / 3,
    )()


def _whole_power(k: Kit, x: Any) -> Any:
    order = k.integer(k.name("n"), k.pick(1, 1, 3), "An order", minimum=1, maximum=3, exclude=[2])
    return k.tanh(x) ** order


LAWS: tuple[Law, ...] = (
    *(_odd, _odd, _odd, _clipped, _clipped, _saturating, _far_knee, _extreme, _extreme),
    *(_chosen, _inversion, _redundant, _whole_power),
    lambda k, x: x * k.abs(x) ** (k.number(1.0, 1.5, 2.0, minimum=1, maximum=3) - 1),
    lambda k, x: k.tanh(x / k.number(0.02, 0.3)) / 3,
    lambda k, x: k.max(x, 0) + k.min(x, 0),
    lambda k, x: 0.1 * (k.exp(k.atan(x) / k.number(0.5, 2.0)) - 1),
    lambda k, x: k.asin(k.tanh(x) / 2) + k.sinh(k.atan(x)) / k.cosh(k.number(0.5, 1.0)),
)


def law(k: Kit, x: Any) -> Any:
    """One law, or one of another."""
    first = k.named(k.pick(*LAWS)(k, x))
    return k.pick(*LAWS)(k, k.named(k.tanh(first), 1)) if k.chance(0.2) else first
